package webcache

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"strconv"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/service/httpfile"
	"github.com/earshot-mesh/earshot/internal/service/webcache/gateway"
	"github.com/earshot-mesh/earshot/internal/service/webcache/index"
	"github.com/earshot-mesh/earshot/internal/service/webcache/origin"
	"github.com/earshot-mesh/earshot/internal/service/webcache/rules"
	"github.com/earshot-mesh/earshot/meshcache"
)

// A screen sees a response before the client does, and stops it with an error.
type screen func(status int, h http.Header) error

// serve answers a request for a target. The screen may be nil.
func (p *Proxy) serve(w http.ResponseWriter, r *http.Request, t origin.Target, check screen) error {
	if err := p.gateway.Origin.CheckTarget(t); err != nil {
		return failure(t, gateway.Failure(err))
	}
	if why := bypass(r, t); why != "" {
		return p.pass(w, r, passage{target: t, why: why, check: check})
	}
	q := newQuery(t, r.Header)
	q.head = r.Method == http.MethodHead
	return p.resolve(r.Context(), q, func(a answer) error {
		if a.entry == nil {
			return p.pass(w, r, passage{target: t, why: a.forwarded(q), check: check, response: a.result.Response})
		}
		if check != nil {
			if err := check(a.entry.Status, a.entry.Header()); err != nil {
				return err
			}
		}
		return p.send(w, r, q, a)
	})
}

// send answers with a stored response.
func (p *Proxy) send(w http.ResponseWriter, r *http.Request, q *query, a answer) error {
	ctx, e := r.Context(), a.entry
	h := p.header(ctx, q, a)
	p.noteRelease(ctx, q, e)
	if e.Status == http.StatusOK && rules.NotModified(q.header, h) {
		p.stats.answers[a.source].Add(1)
		maps.Copy(w.Header(), rules.Without(h, "Content-Type", "Content-Encoding", "Content-Language", "Content-Range"))
		w.WriteHeader(http.StatusNotModified)
		return nil
	}

	file, err := p.open(ctx, a)
	if err != nil {
		return err
	}
	defer file.Close()
	if size := file.Size(); size != content.UnknownSize && e.Status != http.StatusNoContent {
		h.Set("Content-Length", strconv.FormatInt(size, 10))
	}
	out := &sending{ResponseWriter: w, proxy: p, source: a.source}
	plain := r.WithContext(ctx)
	plain.Header = rules.Without(q.header, conditions...)
	if e.Status != http.StatusOK {
		out.status, plain.Header = e.Status, nil // ranges are only of a 200
	}
	modified, _ := http.ParseTime(h.Get("Last-Modified")) // with none, If-Range matches no date
	if err := httpfile.Serve(out, plain, file, h, modified); err != nil {
		return file.explain(err)
	}
	p.keep(a)
	return nil
}

// header returns a stored response's header, as this client gets it.
func (p *Proxy) header(ctx context.Context, q *query, a answer) http.Header {
	s := p.gateway.Index.Stored(ctx, a.entry)
	h := rules.EndToEnd(s.Header)
	if h["Content-Type"] == nil {
		h["Content-Type"] = nil // or net/http would guess one
	}
	if a.source != fromOrigin || s.Age >= time.Second {
		h.Set("Age", fmt.Sprint(int64(s.Age/time.Second)))
	}
	if a.source == fromStale && !s.Fresh() {
		h.Add("Warning", `110 - "Response is Stale"`)
	}
	if a.result.Cookies != nil {
		h["Set-Cookie"] = a.result.Cookies
	}
	h.Add("Via", p.gateway.Origin.Via)
	h.Add("Cache-Status", a.cacheStatus(q, s))
	return h
}

// sending counts an answer, and gives it the stored status in place of 200.
type sending struct {
	http.ResponseWriter
	proxy  *Proxy
	source source
	status int
}

func (w *sending) WriteHeader(status int) {
	if w.status != 0 {
		status = w.status
		w.Header().Del("Accept-Ranges")
	}
	w.proxy.stats.answers[w.source].Add(1)
	w.ResponseWriter.WriteHeader(status)
}

func (w *sending) Write(b []byte) (int, error) {
	if w.source != fromOrigin {
		w.proxy.stats.saved.Add(int64(len(b)))
	}
	return w.ResponseWriter.Write(b)
}

// copyLag is how long after a download's last byte its copy may appear.
const copyLag = time.Second

// keep stores the records that lead to an answer beside this router's copy, if it
// has kept one.
func (p *Proxy) keep(a answer) {
	g := p.gateway
	records := []*index.Entry{a.entry}
	if first := index.Key(string(a.entry.URL)); a.entry.Key != first {
		if _, err := g.Index.Store.Record(first); err != nil && len(a.Path) > 0 {
			records = append(records, a.Path[0])
		}
	}
	store := func() (err error) {
		for _, e := range records {
			err = errors.Join(err, g.Index.Keep(e, a.entry.File))
		}
		if err != nil && !errors.Is(err, meshcache.ErrNotHeld) {
			g.Log.Debug("cannot store a URL's record", "error", err)
		}
		return err
	}
	if errors.Is(store(), meshcache.ErrNotHeld) {
		time.AfterFunc(copyLag, func() {
			g.Later(func(context.Context) { _ = store() }) // the policy may have kept no copy
		})
	}
}
