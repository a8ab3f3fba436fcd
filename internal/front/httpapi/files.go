package httpapi

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"mime"
	"net/http"
	"path"
	"time"

	"golang.org/x/net/http/httpguts"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/transfer"
	"github.com/earshot-mesh/earshot/internal/service/httpfile"
	"github.com/earshot-mesh/earshot/internal/service/library"
	"github.com/earshot-mesh/earshot/meshcache"
)

// An Opener reads files from wherever they are in the mesh, as a transfer.Engine does.
type Opener interface {
	Open(ctx context.Context, id content.ID, hint *transfer.Hint) (*transfer.Reader, error)
}

// fileHandlers serve files by name and by id, and describe this router's copies.
type fileHandlers struct {
	library *library.Library
	files   Opener
	store   *meshcache.Store
	log     *slog.Logger
}

// MountFiles adds the routes that read, publish, list and delete files.
func (s *Server) MountFiles(l *library.Library, files Opener, store *meshcache.Store) {
	h := fileHandlers{l, files, store, s.log}
	s.mount(map[string]handler{
		"GET /files/{name...}":    h.getFile,
		"PUT /files/{name...}":    s.admin(h.putFile),
		"DELETE /files/{name...}": s.admin(h.deleteFile),
		"GET /content/{id}":       h.getContent,
		"DELETE /content/{id}":    s.admin(h.deleteContent),

		"GET /api/v1/files":           answer(h.listFiles),
		"GET /api/v1/files/{name...}": answer(h.describeFile),
		"GET /api/v1/content":         answer(h.listCopies),
		"GET /api/v1/content/{id}":    answer(h.describeCopy),
	})
}

func (h fileHandlers) getFile(w http.ResponseWriter, r *http.Request) error {
	name := r.PathValue("name")
	var failure error
	recalled, fresh := h.library.Recall(name)
	if fresh && !mustAsk(r.Header) {
		failure = h.sendFile(w, r, recalled)
		if failure == nil {
			return nil
		}
	}
	// If a recalled file cannot be had, its name may have moved on.
	f, err := h.library.Resolve(r.Context(), name)
	if err != nil {
		return err
	}
	if failure != nil && f.ID == recalled.ID {
		return failure
	}
	return h.sendFile(w, r, f)
}

// mustAsk reports whether a request wants no answer from memory, as a reload does.
func mustAsk(h http.Header) bool {
	return httpguts.HeaderValuesContainsToken(h["Cache-Control"], "no-cache") ||
		httpguts.HeaderValuesContainsToken(h["Cache-Control"], "max-age=0") ||
		httpguts.HeaderValuesContainsToken(h["Pragma"], "no-cache")
}

func (h fileHandlers) sendFile(w http.ResponseWriter, r *http.Request, f library.File) error {
	// The name may come to mean another file, so a client must ask again.
	header := fileHeader(f.ID, mime.TypeByExtension(path.Ext(f.Name)), "no-cache")
	if err := h.send(w, r, f.ID, f.Hint(), header); err != nil {
		return fmt.Errorf("%q: %w", f.Name, err)
	}
	if err := h.library.Remember(f); err != nil {
		h.log.Warn("cannot store a name", "error", err)
	}
	return nil
}

func fileHeader(id content.ID, contentType, caching string) http.Header {
	return http.Header{
		"Etag":          {`"` + id.String() + `"`},
		"Content-Type":  {cmp.Or(contentType, "application/octet-stream")},
		"Cache-Control": {caching},
		// Whatever a publisher put in a page must not run with this router's origin.
		"Content-Security-Policy": {"sandbox"},
	}
}

func (h fileHandlers) putFile(w http.ResponseWriter, r *http.Request) error {
	copies, err := copiesAsked(r)
	if err != nil {
		return badRequest(err)
	}
	f, err := h.library.PublishSized(r.Context(), r.PathValue("name"), r.Body, r.ContentLength, copies)
	if err != nil {
		return err
	}
	w.Header().Set("Location", api.Path("/files/", f.Name))
	writeJSON(w, http.StatusCreated, f)
	return nil
}

// copiesAsked returns 0 if a request leaves the number of copies to the router.
func copiesAsked(r *http.Request) (api.CopyCount, error) {
	if query := r.URL.Query(); query.Has("copies") {
		return api.ParseCopyCount(query.Get("copies"))
	}
	return 0, nil
}

func (h fileHandlers) deleteFile(w http.ResponseWriter, r *http.Request) error {
	return noContent(w, h.library.Remove(r.Context(), r.PathValue("name")))
}

func noContent(w http.ResponseWriter, err error) error {
	if err == nil {
		w.WriteHeader(http.StatusNoContent)
	}
	return err
}

func (h fileHandlers) describeFile(r *http.Request) (api.File, error) {
	f, err := h.library.Resolve(r.Context(), r.PathValue("name"))
	return f.File, err
}

func (h fileHandlers) listFiles(r *http.Request) (api.Files, error) {
	query, list := r.URL.Query(), h.library.ListAndCount
	if query.Get("count") == "false" {
		list = h.library.List
	}
	return list(r.Context(), query.Get("prefix"), query.Get("after")), nil
}

// send answers with a file from anywhere in the mesh.
func (h fileHandlers) send(w http.ResponseWriter, r *http.Request, id content.ID, hint *transfer.Hint, header http.Header) error {
	file, err := h.files.Open(r.Context(), id, hint)
	if err != nil {
		return err
	}
	defer file.Close()
	return httpfile.Serve(w, r, file, header, time.Time{})
}
