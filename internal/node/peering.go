package node

func (n *Node) wirePeering() error { return nil }
