package node

func (n *Node) wireOperator() error { return nil }
