package e2e_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
)

// The daemon has mounts of its own, in which a bind mount plays the stick.
func TestTheCacheFollowsItsStick(t *testing.T) {
	r := labtest.New(t, lab.Config{Topology: labtest.Topology(t, "line:2", 0)}).Routers[0]
	stick, scratch := t.TempDir(), t.TempDir()
	start := func() *lab.Process {
		cmd := exec.CommandContext(t.Context(), "sh", "-ec", `mount -t tmpfs flash /mnt; mkdir /mnt/usb; exec "$@"`, "sh",
			labtest.Daemon(t), "serve", "--listen", lab.ListenAddr, "--data-dir", "/mnt/usb/earshot", "--state-dir", r.DataDir)
		cmd.Env, cmd.Stderr = append(lab.Environ(), "TMPDIR="+scratch), t.Output()
		cmd.SysProcAttr = &syscall.SysProcAttr{Unshareflags: unix.CLONE_NEWNS}
		p, err := r.Spawn(cmd)
		labtest.Must(t, err)
		t.Cleanup(func() { <-p.Done() })
		return p
	}
	await := func(cache bool) (s api.Status) {
		labtest.Await(t, fmt.Sprint("having a cache is ", cache), func() error {
			s = api.Status{}
			if err := r.GetJSON(t.Context(), "/api/v1/status", &s); err != nil || s.Cache.Size > 0 != cache {
				return fmt.Errorf("got %+v: %w", s.Setup, err)
			}
			return nil
		})
		return s
	}

	crashed := start()
	first := await(false)
	if !strings.Contains(first.Setup.NoCache, "mounted at /mnt/usb") {
		t.Errorf("without the stick: %+v", first.Setup)
	}
	if _, err := os.Stat(filepath.Join(r.DataDir, "identity.key")); err != nil {
		t.Errorf("the identity is not in the state folder: %v", err)
	}
	labtest.Must(t, crashed.Kill())
	<-crashed.Done()
	daemon := start()
	await(false)
	inside := func(args ...string) string {
		out, err := r.Exec(t.Context(), "nsenter", append([]string{fmt.Sprint("--mount=/proc/", daemon.Pid, "/ns/mnt")}, args...)...)
		labtest.Must(t, err)
		return string(out)
	}

	inside("mount", "--bind", stick, "/mnt/usb")
	await(true)
	lesson := publish(t, r, "lesson", 2*chunk)

	// This comes before the daemon can have noticed, or else is refused.
	inside("umount", "--lazy", "/mnt/usb")
	_, _ = clientOf(t, r).Publish(t.Context(), "late", strings.NewReader("late"), 4)
	if id := await(false).Router.ID; id != first.Router.ID {
		t.Errorf("the router was %v, and is %v", first.Router.ID, id)
	}
	if under := inside("ls", "-A", "/mnt/usb"); under != "" {
		t.Errorf("it wrote %q under the mount point", under)
	}

	inside("mount", "--bind", stick, "/mnt/usb")
	await(true)
	fetch(t, r, lesson)
	if left, err := filepath.Glob(filepath.Join(scratch, "*")); left != nil || err != nil {
		t.Errorf("it left %q behind: %v", left, err)
	}
	labtest.Must(t, daemon.Signal(os.Interrupt))
	labtest.Must(t, daemon.Wait())
}
