package httpapi

import (
	"encoding/json"
	"fmt"
	"net/http"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/service/webcache"
)

// maxPinRequest is the size of the body that asks for a URL's pin.
const maxPinRequest = 32 << 10

// MountWeb adds the routes that pin URLs.
func (s *Server) MountWeb(p *webcache.Proxy) {
	s.mount(map[string]handler{
		"GET " + api.WebPinsRoute: s.admin(answer(func(*http.Request) ([]api.WebPin, error) { return p.Pins() })),
		"POST " + api.WebPinsRoute: s.admin(answer(func(r *http.Request) (api.WebPin, error) {
			var asked struct{ URL string }
			if err := json.NewDecoder(http.MaxBytesReader(nil, r.Body, maxPinRequest)).Decode(&asked); err != nil {
				return api.WebPin{}, badRequest(fmt.Errorf(`the body should be like {"url": "http://host/path"}: %w`, err))
			}
			pin, err := p.Pin(r.Context(), asked.URL)
			return pin, webError(err)
		})),
		"DELETE " + api.WebPinsRoute: s.admin(func(w http.ResponseWriter, r *http.Request) error {
			err := p.Unpin(r.URL.Query().Get("url"))
			if err == nil {
				w.WriteHeader(http.StatusNoContent)
			}
			return webError(err)
		}),
	})
}

func webError(err error) error {
	if status, known := webcache.StatusOf(err); known {
		return &api.Error{Status: status, Message: err.Error()}
	}
	return err
}
