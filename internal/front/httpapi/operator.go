package httpapi

import (
	"net/http"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/front/metrics"
)

// MountOperator adds blocks, withdrawals, metrics and the API's description. A
// withdrawn file goes to announce.
func (s *Server) MountOperator(announce func(content.ID) error) {
	const blocks, withdrawals = api.BlocksRoute, api.WithdrawalsRoute
	s.mount(map[string]handler{
		"GET " + blocks: s.admin(answer(func(*http.Request) (api.Blocks, error) { return api.Blocks{Blocks: s.Library.Blocks()}, nil })),
		"PUT " + blocks + "/files/{name...}": s.admin(answer(func(r *http.Request) (api.Block, error) {
			return s.Library.BlockName(r.Context(), r.PathValue("name"))
		})),
		"PUT " + blocks + "/content/{id}": s.admin(answer(func(r *http.Request) (b api.Block, err error) {
			err = withID(r, func(id content.ID) (err error) { b, err = s.Library.BlockID(id); return err })
			return b, err
		})),
		"DELETE " + blocks + "/files/{name...}": s.admin(func(w http.ResponseWriter, r *http.Request) error {
			return noContent(w, s.Library.UnblockName(r.PathValue("name")))
		}),
		"DELETE " + blocks + "/content/{id}": s.admin(func(w http.ResponseWriter, r *http.Request) error {
			return noContent(w, withID(r, s.Library.UnblockID))
		}),

		"PUT " + withdrawals + "/files/{name...}": s.admin(answer(func(r *http.Request) (api.Withdrawal, error) {
			return s.Library.WithdrawName(r.Context(), r.PathValue("name"), announce)
		})),
		"PUT " + withdrawals + "/content/{id}": s.admin(answer(func(r *http.Request) (done api.Withdrawal, err error) {
			err = withID(r, func(id content.ID) (err error) {
				done, err = s.Library.WithdrawID(r.Context(), id, announce)
				return err
			})
			return done, err
		})),

		"GET /metrics":             s.metrics,
		"GET /api/v1/openapi.json": answer(func(*http.Request) (map[string]any, error) { return describeAPI() }),
	})
}

func (s *Server) metrics(w http.ResponseWriter, _ *http.Request) error {
	w.Header().Set("Content-Type", metrics.ContentType)
	w.Header().Set("Cache-Control", "no-store")
	_, _ = w.Write(metrics.Text(s.Status())) // a client that has gone needs no error
	return nil
}
