// Package interfaces follows a router's network interfaces as they come and go.
//
// A [Watcher] looks at them whenever the kernel tells of a change. It joins the mesh's
// multicast group on the mesh interfaces, has monitors added beside the radios, and
// has a capture run wherever other routers' unicast can be overheard.
package interfaces

import (
	"cmp"
	"context"
	"log/slog"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/board"
	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/daemon/site"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// ratesEvery is how often the radios are asked for their stations' rates.
	ratesEvery = 5 * time.Second
	fullMTU    = 1500
)

// A Socket is the part of a udp.Conn that chooses where group frames are heard.
type Socket interface {
	Join(index int) error
	Leave(index int) error
}

// A Router is told which radios are in use, as a routing.Router is.
type Router interface {
	SetRadios([]routing.Radio)
	UpdateProfile(func(*routing.Profile))
}

// Config is what a Watcher works with.
type Config struct {
	// Mesh and Monitors are names of interfaces, or site.Auto.
	Mesh, Monitors []string
	// UnicastRate and MulticastRate, in Mbit/s, stand in where a radio does not tell.
	UnicastRate, MulticastRate float64

	Socket Socket
	Router Router
	// Overhear takes each datagram that a capture hears.
	Overhear func(datagram []byte)
	// Ignored says which frames are not worth capturing, and when that changes.
	Ignored func() ([]sublayer.Pattern, <-chan struct{})
	Log     *slog.Logger
}

// A Watcher keeps the router's use of its interfaces in step with those that are up.
type Watcher struct {
	meshNames                  []string
	unicastRate, multicastRate float64
	socket                     Socket
	router                     Router
	log                        *slog.Logger

	// These belong to Run.
	joined   map[int]bool // by the interface's index
	monitors *monitors
	captures *captures

	mu    sync.Mutex // Run takes it only to write
	ports []port
}

// A port is an interface that the daemon uses, or waits for.
type port struct {
	api.Interface
	device  net.Interface
	capture *capture
}

// New returns a Watcher, which must then be Run.
func New(c Config) *Watcher {
	return &Watcher{
		meshNames: c.Mesh, unicastRate: c.UnicastRate, multicastRate: c.MulticastRate,
		socket: c.Socket, router: c.Router, log: c.Log,
		monitors: &monitors{names: c.Monitors, log: c.Log, byPHY: map[int]*monitor{}},
		captures: &captures{overhear: c.Overhear, ignored: c.Ignored, log: c.Log},
	}
}

// MeshNames returns the mesh interfaces as the settings name them, and also the names
// of those that they stand for just now.
func MeshNames(configured []string) ([]string, error) {
	up, err := board.Devices()
	mesh, _ := site.MeshInterfaces(up, configured)
	all := slices.Clone(configured)
	for _, m := range mesh {
		all = append(all, m.Name)
	}
	return all, err
}

// Run follows the interfaces until ctx ends. It then ends the captures, and removes
// the monitors that it added.
func (w *Watcher) Run(ctx context.Context) error {
	defer w.monitors.keepOnly(nil)
	defer w.captures.update(nil, nil)
	return routing.WatchInterfaces(ctx, ratesEvery, func([]net.Interface) { w.update() })
}

func (w *Watcher) update() {
	up, err := board.Devices()
	if err != nil {
		// They changed meanwhile, or the kernel is busy. The next update tries again.
		w.log.Debug("cannot list the interfaces", "error", err)
		return
	}
	mesh, missing := site.MeshInterfaces(up, w.meshNames)
	ports := w.join(mesh)
	for _, name := range missing {
		ports = append(ports, awaited(name, api.RoleMesh))
	}
	ports = append(ports, w.monitors.update(up, mesh)...)
	w.captures.update(ports, ownAddresses(mesh))
	w.router.UpdateProfile(func(p *routing.Profile) {
		p.Monitor = slices.ContainsFunc(ports, func(p port) bool { return p.Role == api.RoleMonitor && p.capture != nil })
	})
	w.announce(ports)
}

func awaited(name, role string) port {
	trouble := "it is missing or down; waiting for it"
	if name == site.Auto {
		trouble = "no radio is up in mesh or ad-hoc mode; waiting for one"
	}
	return port{Interface: api.Interface{Name: name, Role: role, Trouble: trouble}}
}

// join makes the router look for neighbours on exactly these interfaces.
func (w *Watcher) join(mesh []site.MeshInterface) (ports []port) {
	old := w.joined
	w.joined = map[int]bool{}
	var radios []routing.Radio
	for _, m := range mesh {
		radio, p := w.describe(m)
		if !old[m.Index] {
			if err := w.socket.Join(m.Index); err != nil {
				p.InUse, p.Trouble = false, "IPv6 does not work on it: "+err.Error()
			}
		}
		ports = append(ports, p)
		if p.InUse {
			delete(old, m.Index)
			w.joined[m.Index] = true
			radios = append(radios, radio)
		}
	}
	for index := range old {
		_ = w.socket.Leave(index) // the kernel may have done it
	}
	w.router.SetRadios(radios)
	return ports
}

func (w *Watcher) describe(m site.MeshInterface) (routing.Radio, port) {
	var under board.Radio
	if len(m.Radios) > 0 {
		under = m.Radios[0]
	}
	radio := routing.Radio{Channel: uint16(under.FrequencyMHz), Interface: sublayer.Interface{
		Index: m.Index, Flooded: m.Flooded,
		UnicastRate: w.unicastRate, MulticastRate: cmp.Or(under.MulticastRate, w.multicastRate),
	}}
	if len(under.Stations) > 0 {
		radio.Stations = board.Rates(under, m.Index)
	}
	p := port{device: m.Interface, Interface: api.Interface{
		Name: m.Name, Role: api.RoleMesh, InUse: true, Radio: under.Interface, Flooded: m.Flooded, MulticastRate: radio.MulticastRate,
	}}
	switch {
	case !m.LinkLocal:
		p.Trouble = "it has no IPv6 link-local address; waiting for one"
	case m.MTU < fullMTU:
		p.Trouble = "its MTU is under 1500, so segments on long routes will be fragmented"
	}
	return radio, p
}

// announce logs what has changed, and keeps the ports for status.
func (w *Watcher) announce(ports []port) {
	for _, p := range ports {
		switch {
		case slices.ContainsFunc(w.ports, func(old port) bool { return old.Interface == p.Interface }):
		case p.Trouble != "":
			w.log.Warn("cannot make full use of an interface", "interface", p.Name, "as", p.Role, "why", p.Trouble)
		case p.Flooded:
			w.log.Info("using an interface, but broadcasting no data, which it would flood", "interface", p.Name, "as", p.Role)
		default:
			w.log.Info("using an interface", "interface", p.Name, "as", p.Role)
		}
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.ports = ports
}

// Status describes the interfaces that are in use or awaited.
func (w *Watcher) Status() (all []api.Interface) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, p := range w.ports {
		if p.capture != nil {
			p.Capture = new(p.capture.source.Stats())
		}
		all = append(all, p.Interface)
	}
	return all
}
