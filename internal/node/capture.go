package node

import (
	"net"
	"slices"

	"github.com/earshot-mesh/earshot/sniff"
)

// A capture feeds the sub-layer what one interface overhears.
type capture struct {
	source *sniff.Source
	own    []net.HardwareAddr
	ended  chan struct{}
}

// listen captures on exactly these interfaces, and returns why not where it can't.
func (in *interfaces) listen(mesh, monitors []net.Interface) (trouble map[string]string) {
	var own []net.HardwareAddr
	for _, iface := range mesh {
		own = append(own, iface.HardwareAddr)
	}
	old := in.captures
	in.captures, trouble = map[int]*capture{}, map[string]string{}
	for _, iface := range slices.Concat(mesh, monitors) {
		if c := old[iface.Index]; c != nil && c.running() && slices.EqualFunc(c.own, own, slices.Equal) {
			in.captures[iface.Index] = c
			delete(old, iface.Index)
		} else if c, err := in.capture(iface.Name, own); err == nil {
			in.captures[iface.Index] = c
		} else {
			trouble[iface.Name] = "it overhears no unicast: " + err.Error()
		}
	}
	for _, c := range old {
		c.source.Close()
		<-c.ended
	}
	return trouble
}

func (in *interfaces) capture(name string, own []net.HardwareAddr) (*capture, error) {
	// Group frames reach the sub-layer through its socket.
	source, err := sniff.Listen(name, sniff.Options{OthersOnly: true, Own: own})
	if err != nil {
		return nil, err
	}
	c := &capture{source, own, make(chan struct{})}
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

func (c *capture) running() bool {
	select {
	case <-c.ended:
		return false
	default:
		return true
	}
}
