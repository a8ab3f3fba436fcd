package node

func (n *Node) wireVault() error { return nil }
