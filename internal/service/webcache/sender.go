package webcache

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"strconv"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/service/httpfile"
	"github.com/earshot-mesh/earshot/internal/service/webcache/gateway"
	"github.com/earshot-mesh/earshot/internal/service/webcache/index"
	"github.com/earshot-mesh/earshot/internal/service/webcache/rules"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// copyLag is how long after a download's last byte its copy may appear.
	copyLag = time.Second
	// A gateway fetches a file up to smallFile whole, and its tally is not worth a call.
	smallFile = 4 * content.ChunkSize
)

// A sender writes stored responses to clients.
type sender struct {
	opener       *opener
	clock        *index.Clock
	repositories *repositories
	keepRecords  func(e, first *index.Entry) error
	resume       func(context.Context, *query, *index.Entry) gateway.Result
	tally        func(ctx context.Context, gateway sublayer.RouterID, file content.ID) (int64, error)
	later        func(func(context.Context))
	via          string
	stats        *counters
	log          *slog.Logger
}

// send answers with a stored response.
func (s *sender) send(w http.ResponseWriter, r *http.Request, q *query, a answer) error {
	ctx, e := r.Context(), a.entry
	h := s.header(ctx, q, a)
	s.repositories.note(ctx, q, e)
	if e.Status == http.StatusOK && rules.NotModified(q.header, h) {
		s.stats.answers[a.source].Add(1)
		maps.Copy(w.Header(), rules.Without(h, "Content-Type", "Content-Encoding", "Content-Language", "Content-Range"))
		w.WriteHeader(http.StatusNotModified)
		return nil
	}

	file, err := openBody(ctx, s.opener, a, func(ctx context.Context) gateway.Result { return s.resume(ctx, q, e) })
	if err != nil {
		return err
	}
	defer file.Close()
	if size := file.Size(); size != content.UnknownSize && e.Status != http.StatusNoContent {
		h.Set("Content-Length", strconv.FormatInt(size, 10))
	}
	out := &countingWriter{ResponseWriter: w, stats: s.stats, source: a.source, body: file}
	// These are deferred because an answer that breaks off ends in a panic.
	defer s.settle(out, e.File)
	defer s.keep(a)
	// The client's conditions have been dealt with above, so the file is served without them.
	plain := r.WithContext(ctx)
	plain.Header = rules.Without(q.header, conditions...)
	if e.Status != http.StatusOK {
		out.status, plain.Header = e.Status, nil // ranges are only of a 200
	}
	modified, _ := http.ParseTime(h.Get("Last-Modified")) // with none, If-Range matches no date
	if err := httpfile.Serve(out, plain, file, h, modified); err != nil {
		return file.explain(err)
	}
	return nil
}

// header returns a stored response's header, as this client gets it.
func (s *sender) header(ctx context.Context, q *query, a answer) http.Header {
	stored := s.clock.Stored(ctx, a.entry)
	h := rules.EndToEnd(stored.Header)
	if h["Content-Type"] == nil {
		h["Content-Type"] = nil // or net/http would guess one
	}
	if a.source != fromOrigin || stored.Age >= time.Second {
		h.Set("Age", fmt.Sprint(int64(stored.Age/time.Second)))
	}
	if a.source == fromStale && !stored.Fresh() {
		h.Add("Warning", `110 - "Response is Stale"`)
	}
	if a.result.Cookies != nil {
		h["Set-Cookie"] = a.result.Cookies
	}
	h.Add("Via", s.via)
	h.Add("Cache-Status", a.cacheStatus(q, stored))
	return h
}

// A countingWriter counts an answer, and gives it the stored status in place of 200.
type countingWriter struct {
	http.ResponseWriter
	stats  *counters
	source source
	status int
	body   *body
	// unsettled counts the bytes for which only the gateway knows what the origin sent.
	unsettled int64
}

func (w *countingWriter) WriteHeader(status int) {
	if w.status != 0 {
		status = w.status
		w.Header().Del("Accept-Ranges")
	}
	w.stats.answers[w.source].Add(1)
	w.ResponseWriter.WriteHeader(status)
}

func (w *countingWriter) Write(b []byte) (int, error) {
	n, err := w.ResponseWriter.Write(b)
	if w.body.meteredBy.Load() != 0 {
		w.unsettled += int64(n)
	} else {
		w.credit(int64(n))
	}
	return n, err
}

// credit counts bytes as saved, unless the origin was to send them.
func (w *countingWriter) credit(bytes int64) {
	if w.source != fromOrigin && w.source != fromRest {
		w.stats.savings.add(bytes, 0)
	}
}

// settle counts what an answer has saved, if it came through a gateway's source. If the
// gateway cannot say what that cost, it counts nothing.
func (s *sender) settle(w *countingWriter, file content.ID) {
	router := sublayer.RouterID(w.body.meteredBy.Load())
	if size := w.body.Size(); router == 0 || (size != content.UnknownSize && size <= smallFile) {
		w.credit(w.unsettled)
		return
	}
	s.later(func(ctx context.Context) {
		fetched, err := s.tally(ctx, router, file)
		if err != nil {
			s.log.Debug("cannot tell what an origin sent", "gateway", router, "error", err)
			return
		}
		s.stats.savings.add(w.unsettled, fetched)
	})
}

// keep stores the records that lead to an answer beside this router's copy, if it
// has kept one.
func (s *sender) keep(a answer) {
	e := a.entry
	var first *index.Entry
	if len(a.Path) > 0 {
		first = a.Path[0]
	}
	store := func() (noCopy bool) {
		err := s.keepRecords(e, first)
		noCopy = errors.Is(err, meshcache.ErrNotHeld)
		if err != nil && !noCopy {
			s.log.Debug("cannot store a URL's record", "error", err)
		}
		return noCopy
	}
	if noCopy := store(); noCopy {
		// One more try is enough, since the policy may have chosen to keep no copy.
		time.AfterFunc(copyLag, func() { s.later(func(context.Context) { store() }) })
	}
}
