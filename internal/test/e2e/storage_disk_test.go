package e2e_test

import (
	"errors"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
)

// A storageRig is a router whose data is on a small tmpfs, in mounts of its own.
type storageRig struct {
	*lab.Router
	t      *testing.T
	dir    string
	mounts string // nsenter's flag
}

func newStorageRig(t *testing.T, r *lab.Router) *storageRig {
	cmd := exec.CommandContext(t.Context(), "sleep", "3600")
	cmd.SysProcAttr = &syscall.SysProcAttr{Unshareflags: unix.CLONE_NEWNS}
	holder, err := r.Spawn(cmd)
	labtest.Must(t, err)
	t.Cleanup(func() { <-holder.Done() })
	rig := &storageRig{r, t, t.TempDir(), fmt.Sprint("--mount=/proc/", holder.Pid, "/ns/mnt")}
	rig.sh("mkdir disk data; mount -t tmpfs -o size=8m disk disk; mount --bind disk data")
	return rig
}

func (r *storageRig) sh(script string) {
	r.t.Helper()
	_, err := r.Exec(r.t.Context(), "nsenter", r.mounts, "sh", "-ec", `cd "$1"; `+script, "sh", r.dir)
	labtest.Must(r.t, err)
}

func (r *storageRig) start(mesh *lab.Mesh) *lab.Process {
	cmd := exec.CommandContext(r.t.Context(), "nsenter", r.mounts, labtest.Daemon(r.t), "serve", "--listen", lab.ListenAddr,
		"--mesh-interface", lab.MeshInterface, "--mesh-key-file", mesh.KeyFile, "--learn-peers=false", "--name", r.Name,
		"--data-dir", r.dir+"/data/earshot", "--state-dir", r.DataDir, "--cache-size", "64MiB", "--pin-quota", "64MiB",
		"--policy", "greedydual", "--gateway", "--allow-origin", lab.OriginNetwork)
	cmd.Env, cmd.Stderr = lab.Environ(), r.t.Output()
	p, err := r.Spawn(cmd)
	labtest.Must(r.t, err)
	r.t.Cleanup(func() { <-p.Done() })
	for _, other := range []*lab.Router{r.Router, mesh.Routers[0], mesh.Routers[2]} {
		labtest.Await(r.t, "the map is whole", func() error {
			var s api.Status
			if err := other.GetJSON(r.t.Context(), "/api/v1/status", &s); err != nil || s.Mesh.Routers != 3 {
				return fmt.Errorf("%s has %+v: %w", other.Name, s.Mesh, err)
			}
			return nil
		})
	}
	return p
}

func TestABadDiskCostsOnlyTheCache(t *testing.T) {
	mesh := labtest.New(t, lab.Config{
		Topology: labtest.Topology(t, "line:3", 0), Origin: true, UnicastRate: 300, MulticastRate: 300,
		Flags: []string{"--allow-origin", lab.OriginNetwork},
	})
	page := nodetest.Bytes(1, 3*chunk)
	site := labtest.ServeOrigin(t, mesh, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Cache-Control", "max-age=3600")
		w.Header().Set("Content-Length", fmt.Sprint(len(page)))
		_, _ = w.Write(page)
	}))
	source, rig, far := mesh.Routers[0], newStorageRig(t, mesh.Routers[1]), mesh.Routers[2]
	labtest.Must(t, errors.Join(source.Start(t.Context()), far.Start(t.Context())))
	daemon := rig.start(mesh)
	letter := 'a'
	fresh := func(r *lab.Router, size int) file { letter++; return publish(t, r, string(letter), size) }
	cache := func() file {
		f := fresh(source, 2*chunk)
		fetch(t, rig.Router, f)
		awaitWhole(t, rig.Router, f)
		return f
	}
	held := []file{cache(), fresh(rig.Router, 2*chunk)}
	troubled := func(want bool) {
		awaitStatus(t, rig.Router, fmt.Sprint("trouble is ", want), func(s api.Status) bool { return s.Cache.Trouble != "" == want })
	}
	readOnly := func() {
		labtest.Must(t, daemon.Kill()) // its open files would stand in the way
		<-daemon.Done()
		rig.sh("mount -o remount,bind,ro data")
		daemon = rig.start(mesh)
	}

	for _, c := range []struct {
		name   string
		harm   func()
		repair string
		serves bool
	}{
		{"full", func() { rig.sh("cat /dev/zero >disk/filler || true") }, "rm disk/filler", true},
		{"read-only", readOnly, "mount -o remount,bind,rw data", true},
		{"pulled", func() { rig.sh("umount --lazy data") }, `test -z "$(ls -A data)"; mount --bind disk data`, false},
	} {
		t.Log("the disk is", c.name)
		c.harm()
		fetch(t, rig.Router, fresh(source, 2*chunk))
		fetch(t, far, fresh(source, 2*chunk))
		webExpect(t, rig.ProxyClient(), site+"/near/"+c.name, "", page, "")
		webExpect(t, far.ProxyClient(), site+"/far/"+c.name, "", page, "")
		_, err := clientOf(t, rig.Router).Publish(t.Context(), "refused", strings.NewReader("x"), 1)
		if refusal, ok := errors.AsType[*api.Error](err); !ok {
			t.Errorf("an upload gave %v", err)
		} else if c.name == "full" && refusal.Status != http.StatusInsufficientStorage {
			t.Errorf("an upload to a full disk gave status %d", refusal.Status)
		}
		troubled(true)
		if before := statusOf(t, rig.Router).Transfers.Downloads; c.serves {
			fetch(t, rig.Router, held[0])
			fetch(t, rig.Router, held[1])
			if statusOf(t, rig.Router).Transfers.Downloads != before {
				t.Error("it asked the mesh for what it holds")
			}
		}
		rig.sh(c.repair)
		troubled(false)
		cache()
		fetch(t, rig.Router, held[1])
	}

	// A budget that is larger than the disk makes a smaller cache, and no trouble.
	for range 5 {
		fetch(t, rig.Router, fresh(source, 2<<20))
	}
	found, err := clientOf(t, rig.Router).Check(t.Context(), false)
	if u := statusOf(t, rig.Router).Cache; err != nil || len(found.Faults) > 0 || u.Trouble != "" || u.Evicted == 0 {
		t.Errorf("it ends with %+v and %+v: %v", u, found, err)
	}
	labtest.Must(t, daemon.Signal(os.Interrupt))
	labtest.Must(t, daemon.Wait())
}
