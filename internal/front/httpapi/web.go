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
func (s *Server) MountWeb(p *webcache.Pinner) {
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
			return noContent(w, webError(p.Unpin(r.URL.Query().Get("url"))))
		}),
	})
}

var webErrors = []knownError{
	{webcache.ErrNotShareable, http.StatusUnprocessableEntity, api.CodeNotShareable},
	{webcache.ErrNotPinned, http.StatusNotFound, api.CodeNotPinned},
}

// webError gives an error from the web cache its code, or else that of its status.
func webError(err error) error {
	status, known := webcache.StatusOf(err)
	if !known {
		return err
	}
	code := api.CodeOf(classify(err, webErrors))
	return &api.Error{Status: status, Code: code, Message: err.Error()}
}
