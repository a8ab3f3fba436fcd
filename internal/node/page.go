package node

func (n *Node) wirePage() error { return nil }
