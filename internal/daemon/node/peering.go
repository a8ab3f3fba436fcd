package node

import "github.com/earshot-mesh/earshot/internal/mesh/peering"

func (n *Node) wirePeering() {
	c := n.config
	// With no interface named, any Conn is a test's, and not this kernel's.
	if !n.meshed || len(c.MeshInterfaces) == 0 {
		if len(c.Peers) > 0 {
			n.log.Warn("this router works alone, so it joins no peer; give it a mesh interface and the mesh's key")
		}
		return
	}
	p := peering.New(peering.Config{
		Layer: n.Layer, Router: n.Router, Peers: c.Peers, Learn: c.LearnPeers, Rate: c.UnicastRate, Log: n.log,
	})
	n.tasks = append(n.tasks, p.Run)
}
