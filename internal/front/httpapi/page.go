package httpapi

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/front/page"
	"github.com/earshot-mesh/earshot/internal/service/library/names"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/routing"
)

const (
	defaultEntries, maxEntries = 50, 500
	maxOffset                  = 1 << 20
	maxLocated                 = 100
)

// Page is the state behind the page's routes.
type Page struct {
	Names    *page.Names
	Locator  *page.Locator
	Guests   *page.Guests
	Meter    *page.Meter
	Guard    page.Guard
	Store    *meshcache.Store
	Map      func() *routing.Map
	ShareURL string
}

type pageHandlers struct {
	names      *page.Names
	locator    *page.Locator
	guests     *page.Guests
	meter      *page.Meter
	guard      page.Guard
	store      *meshcache.Store
	meshMap    func() *routing.Map
	shareURL   string
	isOperator func(*http.Request) bool
	fail       func(http.ResponseWriter, *http.Request, error)
}

// MountPage adds the routes that the page needs, and returns the front that
// guards all routes against other sites.
func (s *Server) MountPage(p Page) (front func(http.Handler) http.Handler) {
	h := pageHandlers{
		names: p.Names, locator: p.Locator, guests: p.Guests, meter: p.Meter, guard: p.Guard,
		store: p.Store, meshMap: p.Map, shareURL: p.ShareURL, isOperator: s.hasToken, fail: s.fail,
	}
	s.mount(map[string]handler{
		"GET /api/v1/visit":            answer(h.visit),
		"GET /api/v1/library":          answer(h.browse),
		"GET /api/v1/nearness":         answer(h.locate),
		"GET /api/v1/links/{name...}":  answer(h.link),
		"GET /api/v1/history":          answer(h.history),
		"GET /api/v1/holdings":         answer(h.holdings),
		"PUT /api/v1/guests/{name...}": h.putAsGuest,
	})
	return h.front
}

func (h pageHandlers) front(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if err := h.guard.Check(r); err != nil && !h.isOperator(r) {
			h.fail(w, r, &api.Error{Status: http.StatusForbidden, Message: err.Error()})
			return
		}
		// The mux would redirect "a/../b", and the upload with it.
		if name, ok := strings.CutPrefix(r.URL.Path, "/api/v1/guests/"); ok && r.URL.Host == "" {
			if err := names.Check(name); err != nil {
				h.fail(w, r, err)
				return
			}
		}
		next.ServeHTTP(w, r)
		if changesNames(r) && h.isOperator(r) {
			h.names.Changed()
		}
	})
}

func changesNames(r *http.Request) bool {
	return r.Method != http.MethodGet && r.Method != http.MethodHead &&
		slices.ContainsFunc([]string{"/files/", api.BlocksRoute, api.WithdrawalsRoute}, func(route string) bool { return strings.HasPrefix(r.URL.Path, route) })
}

// wholeNumber reads an optional number from the query.
func wholeNumber(r *http.Request, key string, fallback, least, most int) (int, error) {
	text := r.URL.Query().Get(key)
	if text == "" {
		return fallback, nil
	}
	n, err := strconv.Atoi(text)
	if err != nil || n < least || n > most {
		return 0, badRequest(fmt.Errorf("%s must be a number from %d to %d", key, least, most))
	}
	return n, nil
}

func (h pageHandlers) visit(r *http.Request) (api.Visit, error) {
	m := h.meshMap()
	self, _ := m.Router(m.Self())
	free, err := h.guests.Free()
	return api.Visit{
		Router: self.Profile.Name, Routers: len(m.Routers()), Operator: h.isOperator(r),
		GuestQuota: h.guests.Quota(), GuestFree: free, GuestFolder: page.GuestFolder,
	}, err
}

func (h pageHandlers) browse(r *http.Request) (api.Listing, error) {
	q := page.Query{Folder: r.URL.Query().Get("folder"), Search: r.URL.Query().Get("search")}
	if len(q.Search) > names.MaxLength {
		return api.Listing{}, badRequest(fmt.Errorf("a search has at most %d bytes", names.MaxLength))
	}
	var badOffset, badLimit error
	q.Offset, badOffset = wholeNumber(r, "offset", 0, 0, maxOffset)
	q.Limit, badLimit = wholeNumber(r, "limit", defaultEntries, 1, maxEntries)
	if err := errors.Join(badOffset, badLimit); err != nil {
		return api.Listing{}, err
	}
	return h.names.Browse(r.Context(), q)
}

func (h pageHandlers) locate(r *http.Request) (_ api.Nearnesses, err error) {
	texts := r.URL.Query()["id"]
	if len(texts) == 0 || len(texts) > maxLocated {
		return api.Nearnesses{}, badRequest(fmt.Errorf("give from 1 to %d files, as ?id=ID&id=ID", maxLocated))
	}
	ids := make([]content.ID, len(texts))
	for i, text := range texts {
		ids[i], err = parseID(text)
		if err != nil {
			return api.Nearnesses{}, err
		}
	}
	return api.Nearnesses{Files: h.locator.Locate(r.Context(), ids)}, nil
}

func (h pageHandlers) link(r *http.Request) (api.PageLink, error) {
	name, base := r.PathValue("name"), h.shareURL
	if err := names.Check(name); err != nil {
		return api.PageLink{}, err
	}
	if base == "" {
		host, err := hostOf(r)
		if err != nil {
			return api.PageLink{}, err
		}
		base = "http://" + host
	}
	link, err := page.Link(base, norm.NFC.String(name))
	link.AnyRouter = h.shareURL != ""
	return link, err
}

func (h pageHandlers) history(r *http.Request) (api.History, error) {
	step, err := wholeNumber(r, "step", 1, 1, page.MaxStep)
	if err != nil {
		return api.History{}, err
	}
	return h.meter.History(step), nil
}

func (h pageHandlers) holdings(r *http.Request) (api.Holdings, error) {
	class := r.URL.Query().Get("class")
	if !slices.Contains([]string{"", "pinned", "original", "demand", "optional"}, class) {
		return api.Holdings{}, badRequest(errors.New("class must be pinned, original, demand or optional"))
	}
	limit, err := wholeNumber(r, "limit", defaultEntries, 1, maxEntries)
	if err != nil {
		return api.Holdings{}, err
	}
	copies, total, err := page.Largest(h.store, class, limit)
	list, withURLs := make([]api.Holding, len(copies)), h.isOperator(r)
	for i := 0; i < len(copies) && err == nil; i++ {
		list[i], err = page.Identify(h.store, copyOf(copies[i]), withURLs)
	}
	return api.Holdings{Holdings: list, Total: total}, err
}

func (h pageHandlers) putAsGuest(w http.ResponseWriter, r *http.Request) error {
	f, err := h.guests.Publish(r.Context(), r.PathValue("name"), impatient{w, r}, r.ContentLength)
	if err != nil {
		return err
	}
	h.names.Changed()
	w.Header().Set("Location", api.Path("/files/", f.Name))
	writeJSON(w, http.StatusCreated, f)
	return nil
}
