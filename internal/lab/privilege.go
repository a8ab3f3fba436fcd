package lab

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"runtime"
	"syscall"

	"golang.org/x/sys/unix"
)

const (
	// needs ends every error that more privilege would cure.
	needs = "the lab needs root, or else user namespaces " +
		"(sysctl user.max_user_namespaces above 0; on Ubuntu, kernel.apparmor_restrict_unprivileged_userns=0); " +
		"a container needs --privileged"

	// rerunEnv marks the second run, so that there is no third.
	rerunEnv = "LAB_IN_USER_NAMESPACE"
)

// GainPrivilege makes sure that this process may create namespaces and TAP
// devices. If it may not, the program is run again from the start as root of a
// new user namespace, and this process exits with the status of that one. So
// call it before doing anything that must not happen twice.
func GainPrivilege() error {
	tun, err := openTun()
	if err != nil {
		return err
	}
	unix.Close(tun)

	switch {
	case privileged():
		return nil
	case os.Getenv(rerunEnv) != "":
		return errors.New("a user namespace gave no capabilities: " + needs)
	}
	status, err := rerun()
	if err != nil {
		return fmt.Errorf("create a user namespace: %w: %s", err, needs)
	}
	os.Exit(status)
	return nil
}

func privileged() bool {
	const want = 1<<unix.CAP_SYS_ADMIN | 1<<unix.CAP_NET_ADMIN
	var caps [2]unix.CapUserData
	err := unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &caps[0])
	return err == nil && caps[0].Effective&want == want
}

// rerun needs a child because a process with threads cannot change its user
// namespace.
func rerun() (status int, err error) {
	self, err := os.Executable()
	if err != nil {
		return 0, err
	}
	cmd := &exec.Cmd{
		Path: self, Args: os.Args, Env: append(os.Environ(), rerunEnv+"=1"),
		Stdin: os.Stdin, Stdout: os.Stdout, Stderr: os.Stderr,
		SysProcAttr: &syscall.SysProcAttr{
			Cloneflags:  syscall.CLONE_NEWUSER,
			UidMappings: []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}},
			GidMappings: []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}},
			Pdeathsig:   syscall.SIGKILL,
		},
	}

	// Pdeathsig follows the thread that forked.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()

	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGQUIT)
	defer signal.Stop(signals)
	if err := cmd.Start(); err != nil {
		return 0, err
	}
	go func() {
		for s := range signals {
			_ = cmd.Process.Signal(s)
		}
	}()
	return ExitStatus(cmd.Wait()), nil
}

// ExitStatus returns what a shell would report for a command that ended with err.
func ExitStatus(err error) int {
	exit, ok := errors.AsType[*exec.ExitError](err)
	switch {
	case err == nil:
		return 0
	case !ok:
		return 1
	}
	if status, ok := exit.Sys().(syscall.WaitStatus); ok && status.Signaled() {
		return 128 + int(status.Signal())
	}
	return exit.ExitCode()
}
