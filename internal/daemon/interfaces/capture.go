package interfaces

import (
	"cmp"
	"log/slog"
	"net"
	"slices"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/daemon/site"
	"github.com/earshot-mesh/earshot/sniff"
	"github.com/earshot-mesh/earshot/sublayer"
)

// captures are the running captures. They belong to one goroutine.
type captures struct {
	overhear func(datagram []byte)
	ignored  func() ([]sublayer.Pattern, <-chan struct{})
	log      *slog.Logger
	byIndex  map[int]*capture // by the interface's index
}

// A capture feeds the sub-layer what one interface overhears.
type capture struct {
	source *sniff.Source
	own    []net.HardwareAddr
	ended  chan struct{}
}

// update captures on exactly those of the ports that could overhear, and notes
// in each how that went.
func (cs *captures) update(ports []port, own []net.HardwareAddr) {
	old := cs.byIndex
	cs.byIndex = map[int]*capture{}
	for i := range ports {
		p := &ports[i]
		// A radio's mesh interface drops others' unicast, promiscuous or not.
		deaf := p.Role == api.RoleMesh && p.Radio != ""
		if !p.InUse || deaf {
			continue
		}
		c := cmp.Or(cs.byIndex[p.device.Index], old[p.device.Index])
		if c != nil && c.running() && slices.EqualFunc(c.own, own, slices.Equal) {
			delete(old, p.device.Index)
		} else if fresh, err := cs.start(p.Name, own); err == nil {
			c = fresh
		} else {
			p.InUse, p.Trouble = p.Role == api.RoleMesh, cmp.Or(p.Trouble, "it overhears no unicast: "+err.Error())
			continue
		}
		cs.byIndex[p.device.Index], p.capture = c, c
	}
	for _, c := range old {
		c.source.Close()
		<-c.ended
	}
}

// ownAddresses are those under which this router sends on the mesh.
func ownAddresses(mesh []site.MeshInterface) (own []net.HardwareAddr) {
	for _, m := range mesh {
		own = append(own, m.HardwareAddr)
		for _, r := range m.Radios {
			if mac, err := net.ParseMAC(r.MAC); err == nil && r.Interface != m.Name {
				own = append(own, mac)
			}
		}
	}
	return own
}

func (cs *captures) start(name string, own []net.HardwareAddr) (*capture, error) {
	// Group frames reach the sub-layer through its socket.
	source, err := sniff.Listen(name, sniff.Options{OthersOnly: true, Own: own})
	if err != nil {
		return nil, err
	}
	c := &capture{source, own, make(chan struct{})}
	go cs.followFilter(c)
	go func() {
		defer close(c.ended)
		for {
			d, err := source.Next()
			if err != nil {
				cs.log.Debug("a capture ended", "interface", name, "why", err)
				return
			}
			cs.overhear(d.Payload)
		}
	}()
	return c, nil
}

// followFilter has the kernel drop the frames that no transfer wants, which saves
// copying them to this process.
func (cs *captures) followFilter(c *capture) {
	for {
		patterns, changed := cs.ignored()
		if err := c.source.Ignore(patterns); err != nil {
			cs.log.Debug("a capture keeps its old filter", "why", err)
		}
		select {
		case <-changed:
		case <-c.ended:
			return
		}
	}
}

func (c *capture) running() bool {
	select {
	case <-c.ended:
		return false
	default:
		return true
	}
}
