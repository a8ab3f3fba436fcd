package lab_test

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
)

// gone says what is left of a mesh. A zombie has no namespace, so it counts as gone.
func gone(dir string, pids ...int) error {
	paths := []string{dir}
	for _, pid := range pids {
		paths = append(paths, fmt.Sprintf("/proc/%d/ns/net", pid))
	}
	for _, path := range paths {
		if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("%s is left", path)
		}
	}
	return nil
}

func TestCloseLeavesNothing(t *testing.T) {
	mesh := newMesh(t, "line:2", 0, lab.Config{Monitors: true, Origin: true})
	labtest.Must(t, mesh.Start(t.Context()))
	out, err := mesh.Origin.Exec(t.Context(), "sh", "-c", orphanScript)
	labtest.Must(t, err)
	orphan, err := strconv.Atoi(strings.TrimSpace(string(out)))
	labtest.Must(t, err)
	daemon := mesh.Routers[1].Daemon().Pid
	labtest.Must(t, syscall.Kill(orphan, 0))

	labtest.Must(t, mesh.Close())
	labtest.Must(t, gone(mesh.Dir, daemon, orphan))

	fds, err := os.ReadDir("/proc/self/fd")
	labtest.Must(t, err)
	for _, fd := range fds {
		if target, _ := os.Readlink("/proc/self/fd/" + fd.Name()); target == "/dev/net/tun" || strings.HasPrefix(target, "net:") {
			t.Errorf("%s is still open", target)
		}
	}
}

func TestKilledLabLeavesNothing(t *testing.T) {
	cmd := exec.Command(self(t), "victim")
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	stdout, err := cmd.StdoutPipe()
	labtest.Must(t, err)
	labtest.Must(t, cmd.Start())

	var dir string
	var daemon, orphan int
	_, scanErr := fmt.Fscanf(stdout, "%q %d %d", &dir, &daemon, &orphan)
	before := gone(dir, daemon, orphan)
	labtest.Must(t, syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL))
	if status := lab.ExitStatus(cmd.Wait()); scanErr != nil || before == nil || status != 128+9 {
		t.Fatalf("the victim made no mesh: %v, status %d", scanErr, status)
	}
	labtest.Await(t, "the janitor", func() error { return gone(dir, daemon, orphan) })
}
