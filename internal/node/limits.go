package node

func (n *Node) wireLimits() error { return nil }
