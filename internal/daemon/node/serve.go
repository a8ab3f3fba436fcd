package node

import (
	"context"
	"net"
	"net/http"

	"github.com/earshot-mesh/earshot/internal/daemon/serve"
)

// classifyWeb and serveHTTP stand in for serve.Web, until web.go calls that itself.
var classifyWeb struct{}

func (n *Node) serveHTTP(ctx context.Context, server *http.Server, listener net.Listener, _ struct{}) error {
	return serve.Web(ctx, server, listener, n.log)
}
