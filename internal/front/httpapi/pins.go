package httpapi

import (
	"net/http"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/content"
)

// MountPins adds the routes that pin names and ids.
func (s *Server) MountPins() {
	s.mount(map[string]handler{
		"GET /api/v1/pins":                    answer(s.listPins),
		"PUT /api/v1/pins/files/{name...}":    s.admin(answer(s.pinFile)),
		"PUT /api/v1/pins/content/{id}":       s.admin(answer(s.pinContent)),
		"DELETE /api/v1/pins/files/{name...}": s.admin(s.unpinFile),
		"DELETE /api/v1/pins/content/{id}":    s.admin(s.unpinContent),
	})
}

func (s *Server) listPins(*http.Request) (api.Pins, error) {
	list, err := s.Library.Pins()
	return api.Pins{Pins: list}, err
}

func (s *Server) pinFile(r *http.Request) (api.Pin, error) {
	return s.Library.PinName(r.Context(), r.PathValue("name"))
}

func (s *Server) pinContent(r *http.Request) (pin api.Pin, err error) {
	err = withID(r, func(id content.ID) (err error) { pin, err = s.Library.PinID(r.Context(), id); return err })
	return pin, err
}

func (s *Server) unpinFile(w http.ResponseWriter, r *http.Request) error {
	return noContent(w, s.Library.UnpinName(r.PathValue("name")))
}

func (s *Server) unpinContent(w http.ResponseWriter, r *http.Request) error {
	return noContent(w, withID(r, s.Library.UnpinID))
}
