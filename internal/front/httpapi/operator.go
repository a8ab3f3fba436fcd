package httpapi

import (
	"net/http"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/service/library"
)

// MountBlocks adds the routes of the blocklist.
func (s *Server) MountBlocks(b *library.Blocker) {
	const route = api.BlocksRoute
	s.mount(map[string]handler{
		"GET " + route: s.admin(answer(func(*http.Request) (api.Blocks, error) { return api.Blocks{Blocks: b.Blocks()}, nil })),
		"PUT " + route + "/files/{name...}": s.admin(answer(func(r *http.Request) (api.Block, error) {
			return b.BlockName(r.Context(), r.PathValue("name"))
		})),
		"PUT " + route + "/content/{id}": s.admin(answer(func(r *http.Request) (api.Block, error) {
			return forID(r, b.BlockID)
		})),
		"DELETE " + route + "/files/{name...}": s.admin(func(w http.ResponseWriter, r *http.Request) error {
			return noContent(w, b.UnblockName(r.PathValue("name")))
		}),
		"DELETE " + route + "/content/{id}": s.admin(func(w http.ResponseWriter, r *http.Request) error {
			return noContent(w, withID(r, b.UnblockID))
		}),
	})
}

// MountWithdrawals adds the routes that withdraw files. Each file goes to announce,
// which tells the mesh.
func (s *Server) MountWithdrawals(p *library.Publisher, announce func(content.ID) error) {
	const route = api.WithdrawalsRoute
	s.mount(map[string]handler{
		"PUT " + route + "/files/{name...}": s.admin(answer(func(r *http.Request) (api.Withdrawal, error) {
			return p.WithdrawName(r.Context(), r.PathValue("name"), announce)
		})),
		"PUT " + route + "/content/{id}": s.admin(answer(func(r *http.Request) (api.Withdrawal, error) {
			return forID(r, func(id content.ID) (api.Withdrawal, error) { return p.WithdrawID(r.Context(), id, announce) })
		})),
	})
}
