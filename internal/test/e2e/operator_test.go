package e2e_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
)

// operate runs a command on a router, with its token, and checks the exit code.
func operate(t *testing.T, r *lab.Router, want int, args ...string) string {
	t.Helper()
	out, err := r.Exec(t.Context(), labtest.Daemon(t), append(args, "--token-file", r.TokenFile())...)
	if lab.ExitStatus(err) != want {
		t.Fatalf("earshot %v on %s gave %v, not exit code %d", args, r.Name, err, want)
	}
	return string(out)
}

func TestAFolderIsAddedBlockedAndWithdrawn(t *testing.T) {
	mesh := labtest.Start(t, lab.Config{Topology: labtest.Topology(t, "line:3", 0)})
	owner, middle, reader := mesh.Routers[0], mesh.Routers[1], mesh.Routers[2]
	const files = 50
	folder, film := t.TempDir(), nodetest.Bytes(1, 5*chunk)
	labtest.Must(t, os.WriteFile(filepath.Join(folder, "film"), film, 0o600))
	for n := range files - 1 {
		labtest.Must(t, os.WriteFile(filepath.Join(folder, fmt.Sprint(n)), fmt.Append(nil, n), 0o600))
	}
	for _, outcome := range []string{"added", "unchanged"} {
		if out := operate(t, owner, 0, "add", folder, "--name", "school", "--json"); !strings.Contains(out, fmt.Sprintf(`"%s":%d,`, outcome, files)) {
			t.Fatalf("not all were %s: %.300s", outcome, out)
		}
	}

	// A router that blocks a file still relays it.
	output := filepath.Join(t.TempDir(), "film")
	operate(t, middle, 0, "block", "school/film")
	operate(t, middle, 6, "get", "school/film")
	operate(t, reader, 0, "get", "school/film", "-o", output)
	if got, _ := os.ReadFile(output); !bytes.Equal(got, film) {
		t.Fatalf("the reader got %d bytes that are not the film", len(got))
	}
	var f file
	labtest.Must(t, reader.GetJSON(t.Context(), "/api/v1/files/school/film", &f.File))
	awaitWhole(t, reader, f)
	if c := copyOn(t, middle, f); c.Class != "" {
		t.Errorf("the blocking router has %+v", c)
	}

	operate(t, reader, 7, "withdraw", "school/film")
	operate(t, owner, 0, "withdraw", "school/film")
	awaitStatus(t, reader, "the reader has dropped it", func(api.Status) bool { return copyOn(t, reader, f).Class == "" })
	operate(t, reader, 3, "get", "school/film")
}
