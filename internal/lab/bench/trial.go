package bench

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/lab"
)

// hitUplinkRate, in Mbit/s, shortens the one download that is not measured.
const hitUplinkRate = 1000

// A trial is one run: a workload on a system, in a mesh of its own.
type trial struct {
	workload *Workload
	system   System
	site     site
	result   *Result

	daemon, squid           string // The programs.
	tcp                     string // As in Config.
	squidSettings           SquidSettings
	settle, quiet, idleTime time.Duration // As in Config.

	mesh      *lab.Mesh
	processes []process
	proxies   []string // Each router's, or empty for none.
	clients   []*http.Client
}

func (t *trial) run(ctx context.Context) (err error) {
	t.mesh, err = lab.New(t.meshConfig())
	if err != nil {
		return err
	}
	defer func() {
		err = errors.Join(t.crashed(), err, t.mesh.Close())
		removeSquidMemory()
	}()
	t.result.TCP, err = chooseTCP(t.mesh, t.tcp)
	if err != nil {
		return err
	}
	origin, err := t.site.serve(t.mesh.Origin)
	if err != nil {
		return err
	}
	defer origin.Close()
	defer t.hangUp()

	if err := t.start(ctx); err != nil {
		return err
	}
	if err := t.prepare(ctx); err != nil {
		return err
	}
	return t.measure(ctx)
}

func (t *trial) meshConfig() lab.Config {
	cfg := lab.Config{
		Topology: t.workload.topology, Seed: t.workload.seed, Origin: true, StorageEvery: t.workload.storageEvery,
		Radio: t.workload.radio.Standard, GroupQueue: t.workload.radio.GroupQueue,
		Monitors: t.system.Monitors, MonitorLoss: 1 - t.system.Overhear,
		Daemon: t.daemon, Flags: earshotFlags(t.workload, t.system),
		RouterFlags: map[int][]string{lab.Gateway: {"--gateway"}},
	}
	if t.workload.Name == Hit {
		cfg.UplinkRate = hitUplinkRate
	}
	return cfg
}

func (t *trial) start(ctx context.Context) (err error) {
	t.proxies = make([]string, len(t.mesh.Routers))
	switch {
	case !t.system.Peer:
		err = t.startEarshot(ctx)
	case t.system.isSquid():
		err = t.startSquids(ctx)
	}
	for _, r := range t.mesh.Routers {
		t.clients = append(t.clients, newClient(r, t.proxies[r.Index]))
	}
	return err
}

// prepare has each router fetch a few bytes that cannot be cached. That proves
// the way to the origin, and has a Squid find the siblings that started after it.
func (t *trial) prepare(ctx context.Context) error {
	for router, client := range t.clients {
		err := retry(ctx, func(ctx context.Context) error {
			_, err := download(ctx, client, probeURL(router), []byte(probeBody))
			return err
		}, t.crashed)
		if err != nil {
			return fmt.Errorf("r%d cannot reach the origin: %w", router, err)
		}
	}
	if t.workload.Name == Hit {
		if _, err := t.fetch(ctx, t.workload.requests[0]); err != nil {
			return err
		}
	}
	t.hangUp()
	return task.Sleep(ctx, t.settle)
}

// replay makes the workload's requests in order, so many at once.
func (t *trial) replay(ctx context.Context) ([]timing, error) {
	if t.workload.Name == Idle {
		return nil, task.Sleep(ctx, t.idleTime)
	}
	timings := make([]timing, len(t.workload.requests))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(t.workload.atOnce)
	for i, req := range t.workload.requests {
		group.Go(func() (err error) {
			timings[i], err = t.fetch(ctx, req)
			return err
		})
	}
	return timings, group.Wait()
}

func (t *trial) fetch(ctx context.Context, req request) (timing, error) {
	took, err := download(ctx, t.clients[req.router], fileURL(req.file), t.site[req.file])
	if err != nil {
		err = fmt.Errorf("r%d: %w", req.router, err)
	}
	return took, err
}

func (t *trial) hangUp() {
	for _, client := range t.clients {
		client.CloseIdleConnections()
	}
}

// crashed reports the first cache that has ended.
func (t *trial) crashed() error {
	for _, p := range t.processes {
		if err := p.crashed(); err != nil {
			return err
		}
	}
	return nil
}

func (t *trial) warn(format string, args ...any) {
	t.result.Warnings = append(t.result.Warnings, fmt.Sprintf(format, args...))
}
