package node

import (
	"net/http"
	"strings"

	"github.com/earshot-mesh/earshot/internal/service/gate"
)

// clients guards the process's memory, so all ports share it, across reloads.
var clients = gate.New()

// classify says which places a request on the main port competes for.
func classify(r *http.Request) gate.Class {
	switch {
	case r.Method == http.MethodConnect || r.URL.IsAbs():
		return classifyWeb(r)
	case r.Method != http.MethodGet && r.Method != http.MethodHead:
		return gate.Upload
	case strings.HasPrefix(r.URL.Path, "/api/") || r.URL.Path == "/" || r.URL.Path == "/healthz" || r.URL.Path == "/metrics":
		return gate.Question
	}
	return gate.Download
}

func classifyWeb(r *http.Request) gate.Class {
	if r.Method == http.MethodConnect || strings.EqualFold(r.Header.Get("Upgrade"), "websocket") {
		return gate.Tunnel
	}
	return gate.Download
}
