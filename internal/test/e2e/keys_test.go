package e2e_test

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
	"github.com/earshot-mesh/earshot/sublayer"
)

// reloadKeys gives a router a key file, and waits for one more line like logged.
func reloadKeys(t *testing.T, r *lab.Router, path, logged string, keys ...string) {
	t.Helper()
	before := strings.Count(r.Log(), logged)
	labtest.Must(t, os.WriteFile(path, []byte(strings.Join(keys, "\n")), 0o600))
	labtest.Must(t, syscall.Kill(r.Daemon().Pid, syscall.SIGHUP))
	labtest.Await(t, r.Name+" logs "+logged, func() error {
		if strings.Count(r.Log(), logged) == before {
			return fmt.Errorf("its log ends:\n%s", r.LogTail(3))
		}
		return nil
	})
}

func TestTheKeyChangesUnderADownloadAndNoSecretShows(t *testing.T) {
	t.Parallel()
	const changed = "the mesh key has changed"
	old, next := sublayer.NewKey().Text(), sublayer.NewKey().Text()
	var paths []string
	flags := map[int][]string{}
	for i := range 3 {
		paths = append(paths, filepath.Join(t.TempDir(), "mesh.key"))
		labtest.Must(t, os.WriteFile(paths[i], []byte(old), 0o600))
		flags[i] = []string{"--mesh-key-file", paths[i], "--log-level", "debug"}
	}
	mesh := labtest.Start(t, lab.Config{Topology: labtest.Topology(t, "line:3", 0.1), RouterFlags: flags})
	f := publish(t, mesh.Routers[0], "file", 64*chunk)
	resp, err := clientOf(t, mesh.Routers[2]).Open(t.Context(), "/files/file")
	labtest.Must(t, err)
	defer resp.Body.Close()

	var got bytes.Buffer
	for step, keys := range [][]string{{old, next}, {next, old}, {next}} {
		for i, r := range mesh.Routers {
			reloadKeys(t, r, paths[i], changed, keys...)
			_, err := io.CopyN(&got, resp.Body, 4*chunk)
			labtest.Must(t, err)
			fetch(t, mesh.Routers[2], publish(t, mesh.Routers[0], fmt.Sprint(3*step+i), chunk))
		}
	}
	if _, err := io.Copy(&got, resp.Body); err != nil || !bytes.Equal(got.Bytes(), f.data) {
		t.Errorf("the download has %d bytes of %d: %v", got.Len(), len(f.data), err)
	}
	for _, r := range mesh.Routers {
		s, restarted := statusOf(t, r).Frames, strings.Count(r.Log(), "msg=serving") != 1
		relayHeardOneKey := r.Index == 1 && s.FurtherKey == 0
		if s.WrongKey != 0 || relayHeardOneKey || restarted {
			t.Errorf("%s restarted, or counts %+v", r.Name, s)
		}
	}

	reloadKeys(t, mesh.Routers[1], paths[1], "keeping the old settings", next[1:])
	reloadKeys(t, mesh.Routers[2], paths[2], changed, old)
	awaitStatus(t, mesh.Routers[1], "the old key is shut out", func(s api.Status) bool { return s.Frames.WrongKey > 0 && s.Mesh.Routers == 2 })
	for _, r := range mesh.Routers {
		expectNoSecrets(t, r, old, next)
	}
}

func expectNoSecrets(t *testing.T, r *lab.Router, secrets ...string) {
	t.Helper()
	for _, name := range []string{"admin.token", "identity.key"} {
		secret, err := os.ReadFile(filepath.Join(r.DataDir, name))
		labtest.Must(t, err)
		secrets = append(secrets, string(secret))
	}
	mistaken := clientOf(t, r)
	mistaken.Token += "0"
	shown := fmt.Sprint(mistaken.Call(t.Context(), "DELETE", "/files/file", nil))
	for _, path := range []string{"/api/v1/status", "/api/v1/peers", "/api/v1/files", "/api/v1/content", "/metrics", "/"} {
		resp, err := r.Client.Get(lab.URL + path)
		labtest.Must(t, err)
		body, err := io.ReadAll(resp.Body)
		resp.Body.Close()
		labtest.Must(t, err)
		shown += string(body)
	}
	shown += r.Log()
	for i, secret := range secrets {
		if strings.Contains(shown, secret[20:36]) {
			t.Errorf("%s shows secret %d", r.Name, i)
		}
	}
}
