package node

import (
	"cmp"
	"context"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/board"
	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/daemon/site"
	"github.com/earshot-mesh/earshot/internal/mesh/udp"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// ratesEvery is how often the radios are asked for their stations' rates.
	ratesEvery = 5 * time.Second
	fullMTU    = 1500
)

// interfaces follows the configured interfaces as they come and go.
type interfaces struct {
	*Node
	socket   *udp.Conn
	joined   map[int]bool
	monitors monitors
	captures map[int]*capture

	mu    sync.Mutex
	ports []port
}

// A port is an interface that the daemon uses, or waits for.
type port struct {
	api.Interface
	device  net.Interface
	capture *capture
}

func (n *Node) wireInterfaces(socket *udp.Conn) {
	in := &interfaces{Node: n, socket: socket, monitors: monitors{}}
	n.tasks = append(n.tasks, in.watch)
	n.statuses = append(n.statuses, in.status)
}

// MeshInterfaces returns the names in the settings, and those that they stand for now.
func (n *Node) MeshInterfaces() ([]string, error) {
	up, err := board.Devices()
	mesh, _ := site.MeshInterfaces(up, n.config.MeshInterfaces)
	names := slices.Clone(n.config.MeshInterfaces)
	for _, m := range mesh {
		names = append(names, m.Name)
	}
	return names, err
}

func (in *interfaces) watch(ctx context.Context) error {
	defer in.monitors.keep(nil, in.log)
	defer in.listen(nil, nil)
	return routing.WatchInterfaces(ctx, ratesEvery, func([]net.Interface) { in.update() })
}

func (in *interfaces) update() {
	up, err := board.Devices()
	if err != nil { // they changed meanwhile, or the kernel is busy: all stays as it is until the next update
		in.log.Debug("cannot list the interfaces", "error", err)
		return
	}
	mesh, missing := site.MeshInterfaces(up, in.config.MeshInterfaces)
	ports := in.join(mesh)
	for _, name := range missing {
		ports = append(ports, awaited(name, api.RoleMesh))
	}
	ports = append(ports, in.monitorPorts(up, mesh)...)
	in.listen(ports, ownAddresses(mesh))
	in.Router.UpdateProfile(func(p *routing.Profile) {
		p.Monitor = slices.ContainsFunc(ports, func(p port) bool { return p.Role == api.RoleMonitor && p.capture != nil })
	})
	in.announce(ports)
}

func awaited(name, role string) port {
	trouble := "it is missing or down; waiting for it"
	if name == site.Auto {
		trouble = "no radio is up in mesh or ad-hoc mode; waiting for one"
	}
	return port{Interface: api.Interface{Name: name, Role: role, Trouble: trouble}}
}

// join makes the router look for neighbours on exactly these interfaces.
func (in *interfaces) join(mesh []site.MeshInterface) (ports []port) {
	old := in.joined
	in.joined = map[int]bool{}
	var radios []routing.Radio
	for _, m := range mesh {
		radio, p := in.describe(m)
		if !old[m.Index] {
			if err := in.socket.Join(m.Index); err != nil {
				p.InUse, p.Trouble = false, "IPv6 does not work on it: "+err.Error()
			}
		}
		if ports = append(ports, p); p.InUse {
			delete(old, m.Index)
			in.joined[m.Index] = true
			radios = append(radios, radio)
		}
	}
	for index := range old {
		_ = in.socket.Leave(index) // the kernel may have done it
	}
	in.Router.SetRadios(radios)
	return ports
}

func (in *interfaces) describe(m site.MeshInterface) (routing.Radio, port) {
	var under board.Radio
	if len(m.Radios) > 0 {
		under = m.Radios[0]
	}
	radio := routing.Radio{Channel: uint16(under.FrequencyMHz), Interface: sublayer.Interface{
		Index: m.Index, Flooded: m.Flooded,
		UnicastRate: in.config.UnicastRate, MulticastRate: cmp.Or(under.MulticastRate, in.config.MulticastRate),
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
func (in *interfaces) announce(ports []port) {
	for _, p := range ports {
		switch {
		case slices.ContainsFunc(in.ports, func(old port) bool { return old.Interface == p.Interface }):
		case p.Trouble != "":
			in.log.Warn("cannot make full use of an interface", "interface", p.Name, "as", p.Role, "why", p.Trouble)
		case p.Flooded:
			in.log.Info("using an interface, but broadcasting no data, which it would flood", "interface", p.Name, "as", p.Role)
		default:
			in.log.Info("using an interface", "interface", p.Name, "as", p.Role)
		}
	}
	in.mu.Lock()
	defer in.mu.Unlock()
	in.ports = ports
}

func (in *interfaces) status(s *api.Status) {
	in.mu.Lock()
	defer in.mu.Unlock()
	for _, p := range in.ports {
		if p.capture != nil {
			p.Capture = new(p.capture.source.Stats())
		}
		s.Interfaces = append(s.Interfaces, p.Interface)
	}
}
