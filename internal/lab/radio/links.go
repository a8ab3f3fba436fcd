package radio

import "slices"

// A link runs one way. Its delivery is above zero.
type link struct {
	to       int
	delivery float64
}

func (s *station) delivery(to int) float64 {
	for _, l := range s.links {
		if l.to == to {
			return l.delivery
		}
	}
	return 0
}

// Delivery returns the present probability that to hears an attempt by from.
func (c *Channel) Delivery(from, to int) float64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.stations[from].delivery(to)
}

// SetDelivery changes one direction of a link, or makes it. Zero cuts it.
func (c *Channel) SetDelivery(from, to int, p float64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.setDelivery(from, to, p)
}

// SetLink is SetDelivery in both directions.
func (c *Channel) SetLink(a, b int, p float64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.setDelivery(a, b, p)
	c.setDelivery(b, a, p)
}

// Cut takes a link away in both directions.
func (c *Channel) Cut(a, b int) { c.SetLink(a, b, 0) }

// Partition cuts every link between the given routers and the rest.
func (c *Channel) Partition(routers ...int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for r := range c.stations {
		s := &c.stations[r]
		s.links = slices.DeleteFunc(s.links, func(l link) bool {
			return slices.Contains(routers, r) != slices.Contains(routers, l.to)
		})
	}
}

// RestoreLinks puts every link back as the topology has it.
func (c *Channel) RestoreLinks() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for r := range c.stations {
		c.stations[r].links = nil
	}
	for _, l := range c.cfg.Topology.Links() {
		c.setDelivery(l.A, l.B, l.AB)
		c.setDelivery(l.B, l.A, l.BA)
	}
}

func (c *Channel) setDelivery(from, to int, p float64) {
	if from == to || to < 0 || to >= len(c.stations) {
		// Else the fault would surface later, far from its cause.
		panic("radio: a link must join two different routers of the topology")
	}
	s := &c.stations[from]
	s.links = slices.DeleteFunc(s.links, func(l link) bool { return l.to == to })
	if p > 0 {
		s.links = append(s.links, link{to, min(p, 1)})
	}
}
