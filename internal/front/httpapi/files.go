package httpapi

import (
	"cmp"
	"fmt"
	"mime"
	"net/http"
	"path"

	"golang.org/x/net/http/httpguts"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/service/library"
)

func (s *Server) getFile(w http.ResponseWriter, r *http.Request) error {
	name := r.PathValue("name")
	var failure error
	recalled, fresh := s.Library.Recall(name)
	if fresh && !mustAsk(r.Header) {
		if failure = s.sendFile(w, r, recalled); failure == nil {
			return nil
		}
	}
	// If a recalled file cannot be had, its name may have moved on.
	f, err := s.Library.Resolve(r.Context(), name)
	if err != nil || failure != nil && f.ID == recalled.ID {
		return cmp.Or(err, failure)
	}
	return s.sendFile(w, r, f)
}

// mustAsk reports whether a request wants no answer from memory, as a reload does.
func mustAsk(h http.Header) bool {
	return httpguts.HeaderValuesContainsToken(h["Cache-Control"], "no-cache") ||
		httpguts.HeaderValuesContainsToken(h["Cache-Control"], "max-age=0") ||
		httpguts.HeaderValuesContainsToken(h["Pragma"], "no-cache")
}

func (s *Server) sendFile(w http.ResponseWriter, r *http.Request, f library.File) error {
	// The name may come to mean another file, so a client must ask again.
	header := fileHeader(f.ID, mime.TypeByExtension(path.Ext(f.Name)), "no-cache")
	if err := s.send(w, r, f.ID, f.Hint(), header); err != nil {
		return fmt.Errorf("%q: %w", f.Name, err)
	}
	if err := s.Library.Remember(f); err != nil {
		s.Log.Warn("cannot store a name", "error", err)
	}
	return nil
}

func fileHeader(id content.ID, contentType, caching string) http.Header {
	return http.Header{
		"Etag":          {`"` + id.String() + `"`},
		"Content-Type":  {cmp.Or(contentType, "application/octet-stream")},
		"Cache-Control": {caching},
		// Whatever a publisher put in a page must not run as this router's own.
		"Content-Security-Policy": {"sandbox"},
	}
}

func (s *Server) putFile(w http.ResponseWriter, r *http.Request) error {
	f, err := s.Library.PublishSized(r.Context(), r.PathValue("name"), r.Body, r.ContentLength)
	if err != nil {
		return err
	}
	w.Header().Set("Location", api.Path("/files/", f.Name))
	writeJSON(w, http.StatusCreated, f)
	return nil
}

func (s *Server) deleteFile(w http.ResponseWriter, r *http.Request) error {
	return noContent(w, s.Library.Remove(r.Context(), r.PathValue("name")))
}

func noContent(w http.ResponseWriter, err error) error {
	if err == nil {
		w.WriteHeader(http.StatusNoContent)
	}
	return err
}

func (s *Server) describeFile(r *http.Request) (api.File, error) {
	f, err := s.Library.Resolve(r.Context(), r.PathValue("name"))
	return f.File, err
}

func (s *Server) listFiles(r *http.Request) (api.Files, error) {
	files, whole := s.Library.List(r.Context(), r.URL.Query().Get("prefix"))
	return api.Files{Files: files, Complete: whole}, nil
}
