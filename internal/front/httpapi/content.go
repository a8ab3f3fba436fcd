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

func (s *Server) getContent(w http.ResponseWriter, r *http.Request) error {
	return withID(r, func(id content.ID) error {
		return s.send(w, r, id, nil, fileHeader(id, "", "public, max-age=31536000, immutable"))
	})
}

func (s *Server) deleteContent(w http.ResponseWriter, r *http.Request) error {
	return noContent(w, withID(r, s.Library.Discard))
}

func copyOf(c meshcache.Copy) api.Copy {
	return api.Copy{
		ID: c.ID, Size: c.Size, Bytes: c.Bytes, Chunks: c.Chunks(), Complete: c.Complete,
		Class: c.Class.String(), Via: c.Via.String(), Pinned: c.Pinned, Worth: c.Worth,
	}
}

func (s *Server) describeCopy(r *http.Request) (api.Copy, error) {
	var c meshcache.Copy
	err := withID(r, func(id content.ID) (err error) { c, err = s.Store.Get(id); return err })
	return copyOf(c), err
}

func (s *Server) listCopies(r *http.Request) (page api.Copies, err error) {
	var after content.ID
	if text := r.URL.Query().Get("after"); text != "" {
		if after, err = parseID(text); err != nil {
			return page, err
		}
	}
	page.Copies = []api.Copy{}
	err = s.Store.Each(after, func(c meshcache.Copy) bool {
		if page.More = len(page.Copies) == pageSize; !page.More {
			page.Copies = append(page.Copies, copyOf(c))
		}
		return !page.More
	})
	return page, err
}

func (s *Server) describePlacement(r *http.Request) (p api.Placement, err error) {
	err = withID(r, func(id content.ID) error {
		info, err := s.Directory.Describe(r.Context(), id)
		p = api.Placement{
			ID: id, Size: info.Size, Keeper: s.Directory.Keeper(id.Position()), Holders: []api.Holder{},
			Popularity: info.Popularity, Target: info.Target, Copies: info.Copies, Deficit: info.Deficit,
		}
		m := s.Router.Map()
		for _, h := range info.Holders {
			router, _ := m.Router(h.Router)
			hops, _, _ := m.Distance(m.Self(), h.Router)
			p.Holders = append(p.Holders, api.Holder{ID: h.Router, Name: router.Profile.Name, Hops: hops, Complete: !h.Partial})
		}
		return err
	})
	return p, err
}
