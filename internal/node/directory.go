package node

import "github.com/earshot-mesh/earshot/internal/directory"

func (n *Node) wireDirectory(news *directory.News) {
	n.Directory = directory.New(directory.Config{
		Endpoint: n.endpoint, Layer: n.Layer, Map: n.Router.Map, UpdateProfile: n.Router.UpdateProfile,
		Store: n.Store, News: news,
		Period: n.config.Period, Exponent: n.config.Exponent, Log: n.log,
		Advised: func(a directory.Advice) { n.Engine.Advised(a) },
	})
}
