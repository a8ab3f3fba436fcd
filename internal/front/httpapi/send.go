package httpapi

import (
	"net/http"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/transfer"
	"github.com/earshot-mesh/earshot/internal/service/httpfile"
)

// send answers with a file from anywhere in the mesh.
func (s *Server) send(w http.ResponseWriter, r *http.Request, id content.ID, hint *transfer.Hint, header http.Header) error {
	file, err := s.Engine.Open(r.Context(), id, hint)
	if err != nil {
		return err
	}
	defer file.Close()
	return httpfile.Serve(w, r, file, header, time.Time{})
}
