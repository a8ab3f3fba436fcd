package webcache

import (
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"strings"
)

// pac sends only plain HTTP for public hosts to the proxy, since the cache can do nothing
// for HTTPS, and refuses private addresses. If the router is down, the browser goes on
// without it.
const pac = `function FindProxyForURL(url, host) {
  var local = /^(10|127|169\.254|172\.(1[6-9]|2\d|3[01])|192\.168)\.[\d.]+$|:|\.(lan|local|localhost|internal|home\.arpa)$/;
  if (url.substring(0, 5) != "http:" || isPlainHostName(host) || local.test(host)) {
    return "DIRECT";
  }
  return %s;
}
`

// servePAC names the proxy as the client has just reached it.
func servePAC(w http.ResponseWriter, r *http.Request) {
	address := r.Host
	if _, _, err := net.SplitHostPort(address); err != nil {
		address = net.JoinHostPort(strings.Trim(address, "[]"), "80")
	}
	route, _ := json.Marshal("PROXY " + address + "; DIRECT") // strings always encode
	w.Header().Set("Content-Type", "application/x-ns-proxy-autoconfig")
	w.Header().Set("Cache-Control", "no-cache")
	fmt.Fprintf(w, pac, route)
}
