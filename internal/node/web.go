package node

func (n *Node) wireWeb() error { return nil }
