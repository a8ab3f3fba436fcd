package lab_test

import (
	"context"
	"errors"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
	"github.com/earshot-mesh/earshot/internal/lab/radio"
)

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got error %v, want one with %q", err, text)
	}
}

func TestDaemonsAreToldOfTheRadioAndTheirStorage(t *testing.T) {
	mesh := newMesh(t, "line:3", 0, lab.Config{
		Radio: radio.N, GroupQueue: true, Monitors: true, MonitorLoss: 0.5, StorageEvery: 2, Flags: []string{"--cache-size=1MiB"},
	})
	labtest.Must(t, mesh.Start(t.Context()))
	const flags = "--unicast-rate 65 --multicast-rate 12 --monitor-interface mon0 --cache-size=1MiB"
	for i, want := range []string{flags, flags + " --cache-size 0 --pin-quota 0 --vault-quota 0", flags} {
		if log := mesh.Routers[i].Log(); !strings.Contains(log, want+"]") {
			t.Errorf("r%d's log:\n%s", i, log)
		}
	}
	if got := mesh.Radio.Config(); got.Standard != radio.N || !got.GroupQueue || got.MonitorLoss != 0.5 {
		t.Errorf("the radio has %+v", got)
	}
}

func TestDaemonLifeCycle(t *testing.T) {
	ctx := t.Context()
	mesh := newMesh(t, "line:3", 0, lab.Config{
		Monitors: true, Flags: []string{"--all"}, RouterFlags: map[int][]string{1: {"--one"}}, NoDaemon: []int{2},
	})
	labtest.Must(t, mesh.Start(ctx))
	labtest.AwaitMaps(t, mesh)
	r := mesh.Routers[1]
	if mesh.Routers[2].Running() {
		t.Error("r2 runs a daemon")
	}
	if token, err := r.Token(); token != "secret" {
		t.Errorf("token %q, %v", token, err)
	}
	if memory, err := r.Memory(); memory < 100<<10 {
		t.Errorf("memory %d, %v", memory, err)
	}
	wantError(t, r.Start(ctx), "already running")

	labtest.Must(t, r.Restart(ctx, "--again"))
	const flags = "--name r1 --unicast-rate 54 --multicast-rate 12 --monitor-interface mon0 --all --one"
	if log := r.Log(); !strings.Contains(log, flags+"]") || !strings.Contains(log, flags+" --again]") {
		t.Errorf("log:\n%s", log)
	}

	r.Kill()
	_, err := r.Status(ctx)
	wantError(t, err, "r1: GET")
	wantError(t, r.Start(ctx, "--refuse"), "r1 refuses to start")

	short, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	wantError(t, mesh.AwaitMaps(short), "r0 knows 2 routers, want 1")

	// An end that the lab did not bring about is a crash.
	p := mesh.Routers[0].Daemon()
	labtest.Must(t, p.Kill())
	<-p.Done()
	wantError(t, mesh.AwaitMaps(ctx), "r0: the daemon ended by itself, with status 137")
	mesh.Routers[0].Kill()
}

func TestForwardReachesADaemon(t *testing.T) {
	mesh := newMesh(t, "line:1", 0, lab.Config{})
	labtest.Must(t, mesh.Start(t.Context()))
	l, err := net.Listen("tcp", "127.0.0.1:0")
	labtest.Must(t, err)
	done := make(chan error)
	go func() { done <- mesh.Routers[0].Forward(l, lab.ListenAddr) }()

	if body := get(t, http.DefaultClient, "http://"+l.Addr().String()); !strings.Contains(string(body), `"id":"r0"`) {
		t.Errorf("got %q", body)
	}
	l.Close()
	if err := <-done; !errors.Is(err, net.ErrClosed) {
		t.Errorf("Forward returned %v", err)
	}
}

func TestBadConfigIsRefused(t *testing.T) {
	pair := labtest.Topology(t, "line:2", 0)
	for want, cfg := range map[string]lab.Config{
		"needs a topology":    {},
		"at most 250 routers": {Topology: labtest.Topology(t, "line:251", 0)},
		"no router 2":         {Topology: pair, NoDaemon: []int{2}},
		"uplink's rate":       {Topology: pair, UplinkRate: -1},
		"radio's rate":        {Topology: pair, UnicastRate: -1},
	} {
		_, err := lab.New(cfg)
		wantError(t, err, want)
	}
}
