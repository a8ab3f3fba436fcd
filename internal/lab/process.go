package lab

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"time"
)

// A Process is a program that was started inside a namespace.
type Process struct {
	*os.Process
	done chan struct{}
	err  error
}

// Spawn starts cmd inside the namespace. Unless cmd has an environment, it gets
// Environ. It and all its descendants end with the mesh at the latest.
func (ns *Namespace) Spawn(cmd *exec.Cmd) (*Process, error) {
	if cmd.Env == nil {
		cmd.Env = Environ()
	}
	if cmd.SysProcAttr == nil {
		cmd.SysProcAttr = new(syscall.SysProcAttr)
	}
	cmd.SysProcAttr.Pdeathsig = syscall.SIGKILL
	if cmd.WaitDelay == 0 {
		// Else a child left in the background holds the output open.
		cmd.WaitDelay = time.Second
	}

	p := &Process{done: make(chan struct{})}
	started := make(chan struct{})
	go func() {
		defer close(p.done)
		// Pdeathsig follows the thread that forked, so that thread must wait.
		p.err = ns.Do(func() error {
			if err := cmd.Start(); err != nil {
				return err
			}
			p.Process = cmd.Process
			close(started)
			return cmd.Wait()
		})
	}()
	select {
	case <-started:
	case <-p.done:
	}
	if p.Process == nil {
		return nil, p.err
	}
	return p, nil
}

// Exec runs a program inside the namespace, and returns its standard output.
// If it fails, the error has its standard error.
func (ns *Namespace) Exec(ctx context.Context, name string, args ...string) ([]byte, error) {
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, name, args...)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	p, err := ns.Spawn(cmd)
	if err != nil {
		return nil, err
	}
	if err := p.Wait(); err != nil {
		return stdout.Bytes(), fmt.Errorf("%s: %w: %s", cmd, err, bytes.TrimSpace(stderr.Bytes()))
	}
	return stdout.Bytes(), nil
}

// Done is closed when the process has ended.
func (p *Process) Done() <-chan struct{} { return p.done }

// Wait waits for the process to end, and returns what exec.Cmd.Wait did.
func (p *Process) Wait() error {
	<-p.done
	return p.err
}

// Running reports whether the process has yet to end.
func (p *Process) Running() bool {
	select {
	case <-p.done:
		return false
	default:
		return true
	}
}

// Memory returns the process's anonymous resident memory, in bytes.
func (p *Process) Memory() (int64, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.Pid))
	if err != nil {
		return 0, err
	}
	_, figure, _ := strings.Cut(string(status), "\nRssAnon:")
	var kib int64
	if _, err := fmt.Sscan(figure, &kib); err != nil {
		return 0, fmt.Errorf("process %d has no RssAnon: %w", p.Pid, err)
	}
	return kib << 10, nil
}

// Environ returns this process's environment without the host's proxies, which
// are out of reach, and without its Earshot settings, which would skew a run.
func Environ() []string {
	return slices.DeleteFunc(os.Environ(), func(entry string) bool {
		name, _, _ := strings.Cut(strings.ToUpper(entry), "=")
		return strings.HasSuffix(name, "_PROXY") || strings.HasPrefix(name, "EARSHOT_") || name == rerunEnv
	})
}
