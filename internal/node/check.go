package node

func (n *Node) wireCheck() error { return nil }
