package lab

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"syscall"
	"time"
)

const (
	startTimeout  = time.Minute
	startInterval = 10 * time.Millisecond
	// stopTimeout is how long procd waits after SIGTERM before it kills.
	stopTimeout = 5 * time.Second
	// errorLines is how much of a daemon's log goes into an error.
	errorLines = 15
)

// Start starts the router's daemon, and returns when it answers. The flags
// follow those of the Config, for this run only.
func (r *Router) Start(ctx context.Context, flags ...string) error {
	p, err := r.spawnDaemon(flags)
	if err != nil {
		return fmt.Errorf("%s: start the daemon: %w", r.Name, err)
	}

	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	for {
		if _, err = r.get(ctx, "/healthz"); err == nil {
			return nil
		}
		select {
		case <-time.After(startInterval):
			continue
		case <-p.Done():
			err = fmt.Errorf("it ended with status %d", ExitStatus(p.Wait()))
		case <-ctx.Done():
			err = fmt.Errorf("/healthz: %w", ctx.Err())
		}
		r.Kill()
		return fmt.Errorf("%s: the daemon did not start: %w\n%s", r.Name, err, r.LogTail(errorLines))
	}
}

func (r *Router) spawnDaemon(flags []string) (*Process, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case r.launch.binary == "":
		return nil, errors.New("the mesh was given no binary")
	case r.daemon != nil && r.daemon.Running():
		return nil, errors.New("it is already running")
	}

	log, err := os.OpenFile(r.LogFile, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return nil, err
	}
	defer log.Close()

	cmd := exec.Command(r.launch.binary, r.daemonArgs(flags)...)
	cmd.Stdout, cmd.Stderr = log, log
	// Ctrl-C is for the lab, or for the command that it runs.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	r.daemon, err = r.Spawn(cmd)
	return r.daemon, err
}

func (r *Router) daemonArgs(flags []string) []string {
	args := []string{
		"serve",
		"--mesh-interface", MeshInterface,
		"--mesh-key-file", r.launch.keyFile,
		"--listen", ListenAddr,
		"--data-dir", r.DataDir,
		"--name", r.Name,
	}
	return slices.Concat(args, r.launch.flags, flags)
}

// Stop ends the daemon as an init system does. It is an error if the daemon
// then fails, or has to be killed.
func (r *Router) Stop() error {
	p := r.release()
	if p == nil {
		return nil
	}
	_ = p.Signal(syscall.SIGTERM) // Wait tells if it had already ended.
	timer := time.AfterFunc(stopTimeout, func() { _ = p.Kill() })
	err := p.Wait()
	if !timer.Stop() {
		err = fmt.Errorf("still running %v after SIGTERM", stopTimeout)
	}
	if err != nil {
		return fmt.Errorf("%s: stop the daemon: %w\n%s", r.Name, err, r.LogTail(errorLines))
	}
	return nil
}

// Kill ends the daemon with no warning. The router's kernel stays on the air;
// Radio.Partition silences that too.
func (r *Router) Kill() {
	if p := r.release(); p != nil {
		_ = p.Kill()
		<-p.Done()
	}
}

// Restart is Stop and then Start.
func (r *Router) Restart(ctx context.Context, flags ...string) error {
	if err := r.Stop(); err != nil {
		return err
	}
	return r.Start(ctx, flags...)
}

func (r *Router) release() *Process {
	r.mu.Lock()
	defer r.mu.Unlock()
	p := r.daemon
	r.daemon = nil
	return p
}

// Daemon returns the daemon's process, for signals. It is nil before Start, and
// after Stop or Kill.
func (r *Router) Daemon() *Process {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.daemon
}

// Running reports whether the router's daemon runs.
func (r *Router) Running() bool {
	p := r.Daemon()
	return p != nil && p.Running()
}

// Crashed returns an error if the daemon has ended other than by Stop or Kill.
func (r *Router) Crashed() error {
	p := r.Daemon()
	if p == nil || p.Running() {
		return nil
	}
	return fmt.Errorf("%s: the daemon ended by itself, with status %d:\n%s", r.Name, ExitStatus(p.Wait()), r.LogTail(errorLines))
}

// Memory returns the daemon's anonymous resident memory, in bytes.
func (r *Router) Memory() (int64, error) {
	p := r.Daemon()
	if p == nil {
		return 0, fmt.Errorf("%s runs no daemon", r.Name)
	}
	return p.Memory()
}
