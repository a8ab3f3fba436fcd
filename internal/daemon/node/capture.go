package node

import (
	"cmp"
	"net"
	"slices"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/daemon/site"
	"github.com/earshot-mesh/earshot/sniff"
)

// A capture feeds the sub-layer what one interface overhears.
type capture struct {
	source *sniff.Source
	own    []net.HardwareAddr
	ended  chan struct{}
}

// listen captures on exactly those of the ports that could overhear, and notes
// in each how that went.
func (in *interfaces) listen(ports []port, own []net.HardwareAddr) {
	old := in.captures
	in.captures = map[int]*capture{}
	for i := range ports {
		p := &ports[i]
		// A radio drops others' unicast, promiscuous or not.
		if !p.InUse || p.Role == api.RoleMesh && p.Radio != "" {
			continue
		}
		c := cmp.Or(in.captures[p.device.Index], old[p.device.Index])
		if c != nil && c.running() && slices.EqualFunc(c.own, own, slices.Equal) {
			delete(old, p.device.Index)
		} else if fresh, err := in.capture(p.Name, own); err == nil {
			c = fresh
		} else {
			p.InUse, p.Trouble = p.Role == api.RoleMesh, cmp.Or(p.Trouble, "it overhears no unicast: "+err.Error())
			continue
		}
		in.captures[p.device.Index], p.capture = c, c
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

func (in *interfaces) capture(name string, own []net.HardwareAddr) (*capture, error) {
	// Group frames reach the sub-layer through its socket.
	source, err := sniff.Listen(name, sniff.Options{OthersOnly: true, Own: own})
	if err != nil {
		return nil, err
	}
	c := &capture{source, own, make(chan struct{})}
	go in.followFilter(c)
	go func() {
		defer close(c.ended)
		for {
			d, err := source.Next()
			if err != nil {
				in.log.Debug("a capture ended", "interface", name, "why", err)
				return
			}
			in.Layer.Overhear(d.Payload)
		}
	}()
	return c, nil
}

// followFilter has the kernel drop what the engine would.
func (in *interfaces) followFilter(c *capture) {
	for {
		patterns, changed := in.Engine.Ignored()
		if err := c.source.Ignore(patterns); err != nil {
			in.log.Debug("a capture keeps its old filter", "why", err)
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
