package demo_test

import (
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/earshot-mesh/earshot/internal/lab/demo"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
)

func TestMain(m *testing.M) { labtest.Main(m) }

func TestAFileOutlivesItsPublisher(t *testing.T) {
	path, data := filepath.Join(t.TempDir(), "field notes"), make([]byte, 300_000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	labtest.Must(t, os.WriteFile(path, data, 0o600))

	var out strings.Builder
	err := demo.Run(t.Context(), &out, labtest.Daemon(t), []string{path})
	t.Log(out.String())
	labtest.Must(t, err)
	for _, want := range []string{
		`(?s)SHA-256 matches.*is killed.*holds: nothing.*SHA-256 matches`,
		`\[r\d\] relayed`, `\[r\d\] overheard`, `\[r0\] dead`,
		`original copy \(published\)`, `optional copy \(relayed\)`, `copy \(requested\)`,
		`R_i = [2-9], copies E_i = [2-9], deficit D_i = \d`,
		`"field notes" +alive +r8 +[4-8]\.\d `,
		`"field notes" +dead +r[1-7] +[1-3]\.\d `,
	} {
		if !regexp.MustCompile(want).MatchString(out.String()) {
			t.Errorf("the output does not match %s", want)
		}
	}
}

func TestBadFilesAreNamedBeforeTheMeshStarts(t *testing.T) {
	dir := t.TempDir()
	large := filepath.Join(dir, "large")
	labtest.Must(t, os.WriteFile(large, nil, 0o600))
	labtest.Must(t, os.Truncate(large, demo.MaxBytes/2+1))

	for want, paths := range map[string][]string{
		"absent: no such file":  {filepath.Join(dir, "absent")},
		"is not a regular file": {dir},
		"256 MiB in all":        {large, large},
		"1 to 16 files, not 17": slices.Repeat([]string{large}, demo.MaxFiles+1),
	} {
		if err := demo.Run(t.Context(), io.Discard, "", paths); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
