// Package httpapi has the daemon's HTTP routes.
//
// Each feature has a Mount method on [Server], which is handed the parts that its
// routes use. A handler returns an error, and the tables in answer.go turn that into a
// status and a code. A new route also needs a description in the openapi folder.
package httpapi

import (
	"crypto/subtle"
	"errors"
	"io"
	"log/slog"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/service/library/names"
)

// A Server has one router's routes, and knows the token that some of them need.
type Server struct {
	token  string
	log    *slog.Logger
	routes map[string]handler // by http.ServeMux pattern
}

// A handler returns an error only if it has written nothing.
type handler func(http.ResponseWriter, *http.Request) error

// New returns a Server with only the routes that need no feature.
func New(token string, log *slog.Logger) *Server {
	return &Server{token: token, log: log, routes: map[string]handler{
		"GET /healthz":             healthz,
		"GET /api/v1/openapi.json": answer(func(*http.Request) (map[string]any, error) { return describeAPI() }),
	}}
}

// mount adds a feature's routes. It must come before Handler.
func (s *Server) mount(routes map[string]handler) { maps.Copy(s.routes, routes) }

// Handler returns the handler of all routes.
func (s *Server) Handler() http.Handler {
	mux := http.NewServeMux()
	for pattern, h := range s.routes {
		mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
			if err := h(w, r); err != nil {
				s.fail(w, r, err)
			}
		})
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Content-Type-Options", "nosniff")
		// The mux would redirect "a/../b" to "b", which is another file's name.
		if name, ok := nameIn(r.URL.Path); ok {
			if err := names.Check(name); err != nil {
				s.fail(w, r, err)
				return
			}
		}
		mux.ServeHTTP(w, r)
	})
}

// nameIn returns the name in a path that ends in one.
func nameIn(path string) (string, bool) {
	for _, route := range []string{"", "/api/v1", "/api/v1/pins", api.BlocksRoute, api.WithdrawalsRoute} {
		if name, ok := strings.CutPrefix(path, route+"/files/"); ok {
			return name, true
		}
	}
	return "", false
}

// Patterns returns the routes as http.ServeMux has them, in order.
func (s *Server) Patterns() []string { return slices.Sorted(maps.Keys(s.routes)) }

func healthz(w http.ResponseWriter, _ *http.Request) error {
	_, _ = io.WriteString(w, "ok\n") // a client that has gone needs no error
	return nil
}

var errToken = errors.New(`this needs the header "Authorization: Bearer TOKEN", with the token from admin.token in the router's data folder, or /etc/earshot on OpenWrt`)

// hasToken reports whether a request comes from the router's operator.
func (s *Server) hasToken(r *http.Request) bool {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	return strings.EqualFold(scheme, "Bearer") && subtle.ConstantTimeCompare([]byte(strings.TrimSpace(token)), []byte(s.token)) == 1
}

// admin lets through only the requests that have the token.
func (s *Server) admin(h handler) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		if !s.hasToken(r) {
			w.Header().Set("WWW-Authenticate", "Bearer")
			return errToken
		}
		return h(w, r)
	}
}
