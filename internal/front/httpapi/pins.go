package httpapi

import (
	"net/http"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/service/library"
)

type pinHandlers struct{ pinner *library.Pinner }

// MountPins adds the routes that pin names and ids.
func (s *Server) MountPins(p *library.Pinner) {
	h := pinHandlers{p}
	s.mount(map[string]handler{
		"GET /api/v1/pins":                    answer(h.listPins),
		"PUT /api/v1/pins/files/{name...}":    s.admin(answer(h.pinFile)),
		"PUT /api/v1/pins/content/{id}":       s.admin(answer(h.pinContent)),
		"DELETE /api/v1/pins/files/{name...}": s.admin(h.unpinFile),
		"DELETE /api/v1/pins/content/{id}":    s.admin(h.unpinContent),
	})
}

func (h pinHandlers) listPins(*http.Request) (api.Pins, error) {
	list, err := h.pinner.Pins()
	return api.Pins{Pins: list}, err
}

func (h pinHandlers) pinFile(r *http.Request) (api.Pin, error) {
	return h.pinner.PinName(r.Context(), r.PathValue("name"))
}

func (h pinHandlers) pinContent(r *http.Request) (api.Pin, error) {
	return forID(r, func(id content.ID) (api.Pin, error) { return h.pinner.PinID(r.Context(), id) })
}

func (h pinHandlers) unpinFile(w http.ResponseWriter, r *http.Request) error {
	return noContent(w, h.pinner.UnpinName(r.PathValue("name")))
}

func (h pinHandlers) unpinContent(w http.ResponseWriter, r *http.Request) error {
	return noContent(w, withID(r, h.pinner.UnpinID))
}
