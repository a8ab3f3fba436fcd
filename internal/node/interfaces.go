package node

import (
	"context"
	"maps"
	"net"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/board"
	"github.com/earshot-mesh/earshot/internal/udp"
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
	captures map[int]*capture
	warned   map[string]string // the last trouble with each, so it is said once
}

func newInterfaces(n *Node, socket *udp.Conn) *interfaces {
	return &interfaces{Node: n, socket: socket, joined: map[int]bool{}, captures: map[int]*capture{}, warned: map[string]string{}}
}

func (in *interfaces) watch(ctx context.Context) error {
	defer in.listen(nil, nil)
	return routing.WatchInterfaces(ctx, ratesEvery, in.update)
}

func (in *interfaces) update(up []net.Interface) {
	trouble := map[string]string{}
	pick := func(names []string) (found []net.Interface) {
		for _, name := range names {
			if i := slices.IndexFunc(up, func(iface net.Interface) bool { return iface.Name == name }); i >= 0 {
				found = append(found, up[i])
			} else {
				trouble[name] = "it is missing or down; waiting for it"
			}
		}
		return found
	}
	mesh, monitors := pick(in.config.MeshInterfaces), pick(in.config.MonitorInterfaces)
	in.Router.SetRadios(in.join(mesh, trouble))
	maps.Copy(trouble, in.listen(mesh, monitors))
	in.Router.UpdateProfile(func(p *routing.Profile) {
		p.Monitor = slices.ContainsFunc(monitors, func(iface net.Interface) bool { return in.captures[iface.Index] != nil })
	})

	for name, what := range trouble {
		if in.warned[name] != what {
			in.log.Warn("cannot make full use of an interface", "interface", name, "why", what)
		}
	}
	in.warned = trouble
}

// join makes the socket hear the group on exactly these interfaces.
func (in *interfaces) join(mesh []net.Interface, trouble map[string]string) (radios []routing.Radio) {
	old := in.joined
	in.joined = map[int]bool{}
	for _, iface := range mesh {
		if iface.MTU < fullMTU {
			trouble[iface.Name] = "its MTU is under 1500, so segments on long routes will be fragmented"
		}
		if !old[iface.Index] {
			if err := in.socket.Join(iface.Index); err != nil {
				trouble[iface.Name] = "IPv6 does not work on it: " + err.Error()
				continue
			}
		}
		delete(old, iface.Index)
		in.joined[iface.Index] = true
		channel, stations := board.Link(iface)
		radios = append(radios, routing.Radio{
			Interface: sublayer.Interface{Index: iface.Index, UnicastRate: in.config.UnicastRate, MulticastRate: in.config.MulticastRate},
			Channel:   channel, Stations: stations,
		})
	}
	for index := range old {
		_ = in.socket.Leave(index) // the kernel may have done it
	}
	return radios
}
