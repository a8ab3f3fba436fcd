package webcache

import (
	"errors"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/earshot-mesh/earshot/internal/service/webcache/origin"
	"github.com/earshot-mesh/earshot/internal/service/webcache/rules"
)

const (
	mirrorRoute  = "/mirror/"
	maxRedirects = 5
)

var errRedirected = errors.New("redirected")

// mirror answers for a named upstream. It follows redirects itself, since a client
// that went to an HTTPS one would leave the cache behind.
func (p *Proxy) mirror(w http.ResponseWriter, r *http.Request) error {
	name, rest, _ := strings.Cut(strings.TrimPrefix(r.RequestURI, mirrorRoute), "/")
	upstream, ok := p.mirrors[name]
	switch {
	case !ok:
		return refuse(http.StatusNotFound, "there is no mirror %.80q; --mirror has set up %q", name, slices.Sorted(maps.Keys(p.mirrors)))
	case r.Method != http.MethodGet && r.Method != http.MethodHead:
		w.Header().Set("Allow", "GET, HEAD")
		return refuse(http.StatusMethodNotAllowed, "a mirror can only be read")
	case leadsOut(rest):
		return refuse(http.StatusBadRequest, `a mirror's paths may not have ".." in them`)
	}
	t, err := origin.ParseTarget(upstream.String() + rest)
	if err != nil {
		return &refusal{http.StatusBadRequest, err}
	}
	// To a browser, the upstream's pages come from this router. So they must get neither
	// the router's secrets nor the right to run scripts.
	r = r.WithContext(r.Context())
	r.Header = rules.Without(r.Header, "Authorization", "Cookie")
	w = sandboxed{w}
	for range maxRedirects + 1 {
		err := p.serve(w, r, t, func(status int, h http.Header) error {
			next, err := redirect(t, status, h)
			if err == nil && next != t {
				t, err = next, errRedirected
			}
			return err
		})
		if !errors.Is(err, errRedirected) {
			return err
		}
	}
	return refuse(http.StatusBadGateway, "%s redirects more than %d times", upstream.Host, maxRedirects)
}

// redirect returns where a response to t sends its client, which may be t.
func redirect(t origin.Target, status int, h http.Header) (origin.Target, error) {
	if !slices.Contains([]int{301, 302, 303, 307, 308}, status) {
		return t, nil
	}
	next, err := t.Resolve(h.Get("Location"))
	switch {
	case err != nil:
		return t, refuse(http.StatusBadGateway, "%s redirects badly: %w", t.Host, err)
	case next == t:
		return t, refuse(http.StatusBadGateway, "%s redirects to itself", t)
	case t.Scheme == "https" && next.Scheme != "https":
		return t, refuse(http.StatusBadGateway, "%s redirects from HTTPS to plain HTTP", t.Host)
	}
	return next, nil
}

// leadsOut reports whether an upstream might take a path to lead out of the mirror.
func leadsOut(path string) bool {
	path, _, _ = strings.Cut(path, "?")
	path, err := url.PathUnescape(path)
	return err != nil || slices.Contains(strings.FieldsFunc(path, func(r rune) bool { return strings.ContainsRune(`/\;`, r) }), "..")
}

// A sandboxed response can neither run scripts nor set cookies.
type sandboxed struct{ http.ResponseWriter }

func (w sandboxed) Unwrap() http.ResponseWriter { return w.ResponseWriter }

func (w sandboxed) WriteHeader(status int) {
	w.Header().Add("Content-Security-Policy", "sandbox")
	w.Header().Del("Set-Cookie")
	w.ResponseWriter.WriteHeader(status)
}
