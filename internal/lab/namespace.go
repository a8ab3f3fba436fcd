package lab

import (
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"runtime"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// A Namespace is the network of one router, or of the origin.
type Namespace struct {
	// Client makes HTTP requests from inside. It uses no proxy, and neither
	// asks for compression nor undoes it.
	Client *http.Client

	file *os.File
}

// NewNamespace returns a namespace that has only lo, and belongs to no Mesh.
func NewNamespace() (*Namespace, error) {
	ns := new(Namespace)
	ns.Client = &http.Client{Transport: ns.Transport()}
	err := onOwnThread(func() (err error) {
		if err := unix.Unshare(unix.CLONE_NEWNET); errors.Is(err, unix.ENOSPC) {
			return errors.New("create a network namespace: too many; raise sysctl user.max_net_namespaces")
		} else if err != nil {
			return fmt.Errorf("create a network namespace: %w: %s", err, needs)
		}
		if err := netlink.LinkSetUp(&netlink.Device{LinkAttrs: netlink.LinkAttrs{Name: "lo"}}); err != nil {
			return fmt.Errorf("bring up lo: %w: %s", err, needs)
		}
		ns.file, err = os.Open("/proc/thread-self/ns/net")
		return err
	})
	if err != nil {
		return nil, err
	}
	return ns, nil
}

// Do calls fn inside the namespace. Sockets that fn opens stay there, but
// goroutines that it starts run outside.
func (ns *Namespace) Do(fn func() error) error {
	return onOwnThread(func() error {
		if err := ns.enter(); err != nil {
			return fmt.Errorf("enter a network namespace: %w", err)
		}
		return fn()
	})
}

// enter holds the descriptor while it uses it, since the mesh may be closing.
func (ns *Namespace) enter() error {
	raw, err := ns.file.SyscallConn()
	if err != nil {
		return err
	}
	closed := raw.Control(func(fd uintptr) { err = unix.Setns(int(fd), unix.CLONE_NEWNET) })
	return errors.Join(closed, err)
}

// Path returns a path by which other programs, such as nsenter, can enter the
// namespace while the mesh lasts.
func (ns *Namespace) Path() string {
	return fmt.Sprintf("/proc/%d/fd/%d", os.Getpid(), ns.file.Fd())
}

// Sysctl sets a key under /proc/sys/net, such as "ipv4/ip_forward".
func (ns *Namespace) Sysctl(key, value string) error {
	return ns.Do(func() error { return sysctl(map[string]string{key: value}) })
}

// Close lets the namespace end with its last process. A Mesh closes its own.
func (ns *Namespace) Close() error {
	ns.Client.CloseIdleConnections()
	return ns.file.Close()
}

// sysctl acts on the namespace of the calling thread.
func sysctl(settings map[string]string) error {
	for key, value := range settings {
		if err := os.WriteFile(filepath.Join("/proc/sys/net", key), []byte(value), 0); err != nil {
			return fmt.Errorf("%w: the lab needs IPv6 and a writable /proc/sys/net", err)
		}
	}
	return nil
}

// onOwnThread calls fn on a thread that then ends. Without root there is no
// way back to the host's namespace, so a thread that has left is never reused.
func onOwnThread(fn func() error) error {
	done := make(chan error, 1)
	go func() {
		runtime.LockOSThread()
		if unix.Gettid() == unix.Getpid() {
			// The main thread cannot end, and /proc takes its namespace for
			// the whole process. Holding it makes the next try land elsewhere.
			defer runtime.UnlockOSThread()
			done <- onOwnThread(fn)
			return
		}
		// A test's Fatal leaves fn without returning.
		err := errors.New("a function run in a namespace did not return")
		defer func() { done <- err }()
		err = fn()
	}()
	return <-done
}
