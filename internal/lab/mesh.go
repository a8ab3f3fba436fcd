package lab

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/earshot-mesh/earshot/internal/lab/janitor"
	"github.com/earshot-mesh/earshot/internal/lab/radio"
	"github.com/earshot-mesh/earshot/internal/lab/topology"
	"github.com/earshot-mesh/earshot/sublayer"
)

// parallelism bounds how many daemons are started or asked at once.
const parallelism = 8

// A Mesh is a set of routers on one radio channel.
type Mesh struct {
	Topology *topology.Topology
	Routers  []*Router
	// Radio counts airtime, changes links and takes rules.
	Radio *radio.Radio
	// Origin is nil unless Config.Origin is set.
	Origin *Origin

	// Dir is a temporary folder that goes with the mesh.
	Dir     string
	Key     sublayer.Key
	KeyFile string

	cfg  Config
	taps []int

	mu       sync.Mutex
	closeFns []func() error
}

// New builds a mesh and turns its radio on. No daemon runs until Start.
func New(cfg Config) (*Mesh, error) {
	if err := cfg.complete(); err != nil {
		return nil, err
	}
	m := &Mesh{Topology: cfg.Topology, Key: sublayer.NewKey(), cfg: cfg}
	for _, step := range []func() error{m.makeNamespaces, m.makeFiles, m.connect, m.addNeighbours} {
		if err := step(); err != nil {
			return nil, errors.Join(err, m.Close())
		}
	}
	return m, nil
}

// Start starts every daemon that Config.NoDaemon does not leave out, and
// returns when all answer. They have yet to find each other: see AwaitMaps.
func (m *Mesh) Start(ctx context.Context) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelism)
	for _, r := range m.Routers {
		if !slices.Contains(m.cfg.NoDaemon, r.Index) {
			group.Go(func() error { return r.Start(ctx) })
		}
	}
	return group.Wait()
}

// Close kills every process in the mesh, and removes all that New made.
func (m *Mesh) Close() error {
	m.mu.Lock()
	defer m.mu.Unlock()
	var errs []error
	for _, fn := range slices.Backward(m.closeFns) {
		errs = append(errs, fn())
	}
	m.closeFns = nil
	return errors.Join(errs...)
}

// killDaemons must run before the janitor does, or its kills would look like crashes.
func (m *Mesh) killDaemons() error {
	for _, r := range m.Routers {
		r.Kill()
	}
	return nil
}

// onClose adds to what Close undoes. It takes no lock, so only New may call it.
func (m *Mesh) onClose(fn func() error) { m.closeFns = append(m.closeFns, fn) }

func (m *Mesh) makeNamespaces() error {
	var files []*os.File
	add := func() (*Namespace, error) {
		ns, err := NewNamespace()
		if err == nil {
			m.onClose(ns.Close)
			files = append(files, ns.file)
		}
		return ns, err
	}

	for i := range m.Topology.Len() {
		ns, err := add()
		if err != nil {
			return err
		}
		m.Routers = append(m.Routers, &Router{Namespace: ns, Index: i, Name: fmt.Sprintf("r%d", i)})
	}
	if m.cfg.Origin {
		ns, err := add()
		if err != nil {
			return err
		}
		m.Origin = &Origin{Namespace: ns, gateway: m.Routers[Gateway].Namespace}
	}

	j, err := janitor.Start(files...)
	if err != nil {
		return err
	}
	m.onClose(j.Close)
	m.onClose(m.killDaemons)
	m.Dir = j.Dir()
	return nil
}

func (m *Mesh) makeFiles() error {
	m.KeyFile = filepath.Join(m.Dir, "mesh.key")
	if err := os.WriteFile(m.KeyFile, []byte(m.Key.Text()+"\n"), 0o600); err != nil {
		return err
	}
	for _, r := range m.Routers {
		dir := filepath.Join(m.Dir, r.Name)
		r.DataDir, r.LogFile = filepath.Join(dir, "data"), filepath.Join(dir, "log")
		r.launch = launch{binary: m.cfg.Daemon, keyFile: m.KeyFile, flags: m.cfg.daemonFlags(r.Index)}
		if err := errors.Join(os.Mkdir(dir, 0o700), os.Symlink(r.Path(), filepath.Join(dir, "net"))); err != nil {
			return err
		}
	}
	if m.Origin == nil {
		return nil
	}
	dir := filepath.Join(m.Dir, "origin")
	return errors.Join(os.Mkdir(dir, 0o700), os.Symlink(m.Origin.Path(), filepath.Join(dir, "net")))
}

func (m *Mesh) connect() (err error) {
	m.onClose(m.closeTAPs)
	ports := make([]radio.Port, len(m.Routers))
	for i, r := range m.Routers {
		err := r.Do(func() (err error) {
			ports[i].Mesh, err = m.addMeshInterface(r)
			if err == nil && m.cfg.Monitors {
				ports[i].Monitor, err = m.addMonitorInterface()
			}
			if err == nil && m.cfg.IPRoutes {
				err = m.addRoutes(r)
			}
			return err
		})
		if err != nil {
			return fmt.Errorf("%s: %w", r.Name, err)
		}
	}
	if m.Origin != nil {
		if err := m.Origin.wire(m.cfg.UplinkRate); err != nil {
			return err
		}
	}

	m.Radio, err = radio.Start(m.cfg.radioConfig(), ports)
	if err == nil {
		m.onClose(m.Radio.Close)
	}
	return err
}
