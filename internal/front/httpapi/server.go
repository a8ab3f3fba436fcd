// Package httpapi is the daemon's HTTP face: files, their copies, and status.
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
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/transfer"
	"github.com/earshot-mesh/earshot/internal/service/library"
	"github.com/earshot-mesh/earshot/internal/service/library/names"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/routing"
)

// A Server answers for one router.
type Server struct {
	Token     string
	Store     *meshcache.Store
	Directory *directory.Client
	Engine    *transfer.Engine
	Library   *library.Library
	Router    *routing.Router
	Status    func() api.Status
	Log       *slog.Logger

	mounted map[string]handler
}

// A handler returns an error only if it has written nothing.
type handler func(http.ResponseWriter, *http.Request) error

// routes maps http.ServeMux patterns to their handlers.
func (s *Server) routes() map[string]handler {
	routes := map[string]handler{
		"GET /files/{name...}":    s.getFile,
		"PUT /files/{name...}":    s.admin(s.putFile),
		"DELETE /files/{name...}": s.admin(s.deleteFile),
		"GET /content/{id}":       s.getContent,
		"DELETE /content/{id}":    s.admin(s.deleteContent),

		"GET /api/v1/files":           answer(s.listFiles),
		"GET /api/v1/files/{name...}": answer(s.describeFile),
		"GET /api/v1/content":         answer(s.listCopies),
		"GET /api/v1/content/{id}":    answer(s.describeCopy),
		"GET /api/v1/directory/{id}":  answer(s.describePlacement),
		"GET /api/v1/peers":           answer(s.listPeers),
		"GET /api/v1/status":          answer(func(*http.Request) (api.Status, error) { return s.Status(), nil }),
		"GET /healthz":                healthz,
	}
	maps.Copy(routes, s.mounted)
	return routes
}

// mount adds a feature's routes. It must come before Handler.
func (s *Server) mount(routes map[string]handler) {
	if s.mounted == nil {
		s.mounted = map[string]handler{}
	}
	maps.Copy(s.mounted, routes)
}

// Handler returns the handler of all routes.
func (s *Server) Handler() http.Handler {
	mux := http.NewServeMux()
	for pattern, h := range s.routes() {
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
func nameIn(path string) (name string, ok bool) {
	for _, route := range []string{"", "/api/v1", "/api/v1/pins", api.BlocksRoute, api.WithdrawalsRoute} {
		if name, ok = strings.CutPrefix(path, route+"/files/"); ok {
			break
		}
	}
	return name, ok
}

// Patterns returns the routes as http.ServeMux has them, in order.
func (s *Server) Patterns() []string { return slices.Sorted(maps.Keys(s.routes())) }

func healthz(w http.ResponseWriter, _ *http.Request) error {
	_, _ = io.WriteString(w, "ok\n") // a client that has gone needs no error
	return nil
}

var errToken = errors.New(`this needs the header "Authorization: Bearer TOKEN", with the token from admin.token in the router's data folder`)

// admin lets through only the requests that have the token.
func (s *Server) admin(h handler) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
		if !strings.EqualFold(scheme, "Bearer") || subtle.ConstantTimeCompare([]byte(strings.TrimSpace(token)), []byte(s.Token)) != 1 {
			w.Header().Set("WWW-Authenticate", "Bearer")
			return errToken
		}
		return h(w, r)
	}
}
