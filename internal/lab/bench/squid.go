package bench

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/lab"
)

// squidProbeGap is how long a Squid that found a sibling down will not try it again.
const squidProbeGap = time.Second

// findSquid returns Squid's path and the first line of its version.
func findSquid(ctx context.Context) (path, version string, err error) {
	path, err = exec.LookPath("squid")
	if err != nil {
		// Debian keeps it off an ordinary user's PATH.
		path, err = exec.LookPath("/usr/sbin/squid")
	}
	if err != nil {
		return "", "", errors.New("no squid is installed: run `make bench`, or leave it out with --systems")
	}
	out, err := exec.CommandContext(ctx, path, "-v").Output()
	if err != nil {
		return "", "", fmt.Errorf("%s -v: %w", path, err)
	}
	line, _, _ := strings.Cut(string(out), "\n")
	return path, strings.TrimPrefix(line, "Squid Cache: Version "), nil
}

// startSquids starts parents first, since Squid writes off one that is down.
func (t *trial) startSquids(ctx context.Context) error {
	topo := t.mesh.Topology
	depth := topo.Hops(topo.Farthest(lab.Gateway), lab.Gateway)
	for _, r := range t.mesh.Routers {
		t.proxies[r.Index] = fmt.Sprintf("127.0.0.1:%d", squidPort)
		if t.system.Name == SquidGateway {
			t.proxies[r.Index], depth = fmt.Sprintf("%v:%d", t.mesh.Routers[lab.Gateway].Addr, squidPort), 0
		}
	}

	for hops := range depth + 1 {
		var listening errgroup.Group
		for _, r := range t.mesh.Routers {
			if topo.Hops(r.Index, lab.Gateway) != hops {
				continue
			}
			p, err := t.spawnSquid(r)
			if err != nil {
				return fmt.Errorf("%s: start Squid: %w", r.Name, err)
			}
			t.processes = append(t.processes, p)
			listening.Go(func() error { return p.awaitListener(ctx, t.proxies[r.Index]) })
		}
		if err := listening.Wait(); err != nil {
			return err
		}
	}
	if t.system.Name == SquidSiblings {
		return task.Sleep(ctx, squidProbeGap)
	}
	return nil
}

func (t *trial) spawnSquid(r *lab.Router) (process, error) {
	file := filepath.Join(filepath.Dir(r.LogFile), "squid.conf")
	addr := func(router int) netip.Addr { return t.mesh.Routers[router].Addr }
	if err := os.WriteFile(file, []byte(squidConfig(t.squidSettings, t.system.Name, t.workload, r.Index, addr)), 0o600); err != nil {
		return process{}, err
	}
	log, err := os.Create(r.LogFile)
	if err != nil {
		return process{}, err
	}
	defer log.Close()

	cmd := exec.Command(t.squid, "-N", "-d1", "-n", fmt.Sprint(squidService(), r.Index), "-f", file)
	cmd.Dir, cmd.Stdout, cmd.Stderr = "/", log, log
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	if onlyUser() {
		// Squid will not run as root, and here has no other user to become.
		// In a user namespace of its own, it is one from the start.
		const nobody = 65534
		cmd.SysProcAttr.Cloneflags = syscall.CLONE_NEWUSER
		cmd.SysProcAttr.UidMappings = []syscall.SysProcIDMap{{ContainerID: nobody, HostID: os.Geteuid(), Size: 1}}
		cmd.SysProcAttr.GidMappings = []syscall.SysProcIDMap{{ContainerID: nobody, HostID: os.Getegid(), Size: 1}}
	}
	p, err := r.Spawn(cmd)
	return process{p, r}, err
}

// onlyUser reports whether this user namespace maps a single user.
func onlyUser() bool {
	mapping, _ := os.ReadFile("/proc/self/uid_map") // A kernel without it has all users.
	fields := strings.Fields(string(mapping))
	return len(fields) == 3 && fields[2] == "1"
}

// squidService starts the name of each Squid, and of its shared memory.
func squidService() string { return fmt.Sprintf("earshotlab%dr", os.Getpid()) }

// removeSquidMemory removes the shared memory that killed Squids leave behind.
func removeSquidMemory() {
	segments, _ := filepath.Glob("/dev/shm/" + squidService() + "*") // The pattern is valid.
	for _, segment := range segments {
		os.Remove(segment)
	}
}
