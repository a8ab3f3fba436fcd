package gate

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
)

// retryAfter is in seconds.
const retryAfter = "10"

// A refusal is told in the API's form, which a person can read too.
type refusal struct {
	status int
	why    string
}

var (
	tooManyConnections = refusal{http.StatusServiceUnavailable, fmt.Sprintf("this router has %d connections already; try again", maxConnections)}
	tooManyFields      = refusal{http.StatusRequestHeaderFieldsTooLarge, fmt.Sprintf("a request may have up to %d header fields", maxFields)}
)

func (r refusal) parts() (http.Header, []byte) {
	body, _ := json.Marshal(api.Error{Status: r.status, Message: r.why}) // a number and a string cannot fail
	h := http.Header{"Content-Type": {"application/json"}, "Cache-Control": {"no-store"}, "Connection": {"close"}}
	h.Set("Content-Length", fmt.Sprint(len(body)))
	if r.status == http.StatusServiceUnavailable {
		h.Set("Retry-After", retryAfter)
	}
	return h, body
}

func (r refusal) answer(w http.ResponseWriter) {
	h, body := r.parts()
	maps.Copy(w.Header(), h)
	w.WriteHeader(r.status)
	_, _ = w.Write(body) // a client that has gone needs no error
}

// A refused connection is read for lingerFor, since closing on unread data would
// reset it, and the client might never see why.
const lingerFor, maxLingering = time.Second, 64

// sendAndClose answers a connection whose request has not been read, and closes it.
func (r refusal) sendAndClose(c net.Conn, linger bool) {
	defer c.Close()
	h, body := r.parts()
	var b bytes.Buffer
	fmt.Fprintf(&b, "HTTP/1.1 %d %s\r\n", r.status, http.StatusText(r.status))
	_ = h.Write(&b) // a Buffer takes everything
	fmt.Fprintf(&b, "\r\n%s", body)
	if c.SetDeadline(time.Now().Add(lingerFor)) != nil {
		return
	}
	if _, err := b.WriteTo(c); err == nil && linger {
		_, _ = io.CopyN(io.Discard, c, 2*maxHeader) // it ends either way
	}
}
