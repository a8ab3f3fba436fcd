package httpapi

import (
	"fmt"
	"net/http"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/meshcache"
)

// pageSize is the most copies in one answer.
const pageSize = 1000

func parseID(text string) (content.ID, error) {
	id, err := content.ParseID(text)
	if err != nil {
		return id, badRequest(err)
	}
	return id, nil
}

// withID runs do on the request's id, and names that in any error.
func withID(r *http.Request, do func(content.ID) error) error {
	id, err := parseID(r.PathValue("id"))
	if err != nil {
		return err
	}
	if err := do(id); err != nil {
		return fmt.Errorf("%v: %w", id, err)
	}
	return nil
}

// forID is withID for a function that has a result.
func forID[T any](r *http.Request, get func(content.ID) (T, error)) (result T, _ error) {
	err := withID(r, func(id content.ID) (err error) {
		result, err = get(id)
		return err
	})
	return result, err
}

func (h fileHandlers) getContent(w http.ResponseWriter, r *http.Request) error {
	return withID(r, func(id content.ID) error {
		return h.send(w, r, id, nil, fileHeader(id, "", "public, max-age=31536000, immutable"))
	})
}

func (h fileHandlers) deleteContent(w http.ResponseWriter, r *http.Request) error {
	return noContent(w, withID(r, h.library.Discard))
}

func copyOf(c meshcache.Copy) api.Copy {
	return api.Copy{
		ID: c.ID, Size: c.Size, Bytes: c.Bytes, Chunks: c.Chunks(), Complete: c.Complete,
		Class: c.Class.String(), Via: c.Via.String(), Pinned: c.Pinned, Worth: c.Worth,
	}
}

func (h fileHandlers) describeCopy(r *http.Request) (api.Copy, error) {
	c, err := forID(r, h.store.Get)
	return copyOf(c), err
}

func (h fileHandlers) listCopies(r *http.Request) (page api.Copies, err error) {
	var after content.ID
	if text := r.URL.Query().Get("after"); text != "" {
		after, err = parseID(text)
		if err != nil {
			return page, err
		}
	}
	page.Copies = []api.Copy{}
	err = h.store.Each(after, func(c meshcache.Copy) bool {
		page.More = len(page.Copies) == pageSize
		if !page.More {
			page.Copies = append(page.Copies, copyOf(c))
		}
		return !page.More
	})
	return page, err
}
