package gateway

import (
	"context"
	"io"
	"net/http"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/service/webcache/index"
	"github.com/earshot-mesh/earshot/internal/service/webcache/origin"
	"github.com/earshot-mesh/earshot/internal/service/webcache/rules"
)

// An exchange is a response whose header has arrived.
type exchange struct {
	*http.Response
	delay  time.Duration
	cancel context.CancelFunc
}

func (x exchange) close() {
	x.Body.Close()
	x.cancel()
}

// get makes a request whose body may outlive ctx, since others may come to want it.
func (g *Gateway) get(ctx context.Context, t origin.Target, h http.Header) (exchange, error) {
	lasting, cancel := context.WithCancel(g.ctx)
	defer context.AfterFunc(ctx, cancel)()
	g.Requests.Add(1)
	sent := time.Now()
	resp, err := g.Origin.Get(lasting, t, h) //nolint:bodyclose // the exchange has it
	if err != nil {
		cancel()
		return exchange{}, err
	}
	return exchange{resp, time.Since(sent), cancel}, nil
}

// request asks the origin, whether old still holds if that is not nil.
func (g *Gateway) request(ctx context.Context, j *job, old *index.Entry) Result {
	h := rules.Without(j.header, "Range", "If-Range")
	span, ranged := rules.FirstRange(j.header, content.MaxSize)
	if ranged {
		// A range from the file's end cannot be placed until its size is known.
		first := uint32(0)
		if span.First < content.MaxSize/2 {
			first = uint32(span.First / content.ChunkSize)
		}
		setRange(h, first, firstSpan)
	}
	validating := old != nil && rules.HasValidator(old.Header())
	if validating {
		rules.AddConditions(h, old.Header())
	}
	x, err := g.get(ctx, j.target, h)
	if err != nil {
		return Failure(err)
	}
	if validating && x.StatusCode == http.StatusNotModified {
		defer x.close()
		return g.confirm(j, old, x)
	}
	if e := g.store(j, x); e != nil {
		return Result{Outcome: Fetched, Entry: e, Status: x.StatusCode}
	}
	if was := j.place.Entry; was != nil && x.StatusCode < http.StatusBadRequest && !rules.Personal(j.header) {
		g.Withdraw(was.Key)
	}
	result := Result{Outcome: Pass, Status: x.StatusCode}
	if ranged && (x.StatusCode == http.StatusPartialContent || x.StatusCode == http.StatusRequestedRangeNotSatisfiable) {
		x.close() // it answers our range, not the client's
		return result
	}
	result.Response = x.Response
	x.Body = cancelling{x.Body, x.cancel}
	return result
}

// A cancelling body ends its request when closed, even during a Read.
type cancelling struct {
	io.ReadCloser
	cancel context.CancelFunc
}

func (b cancelling) Close() error {
	b.cancel()
	return b.ReadCloser.Close()
}

// confirm takes a 304.
func (g *Gateway) confirm(j *job, old *index.Entry, x exchange) Result {
	result := Result{Outcome: Validated, Entry: old, Status: x.StatusCode, Cookies: x.Header["Set-Cookie"]}
	h := rules.Updated(old.Header(), x.Header)
	switch {
	case !rules.Storable(nil, old.Status, h), index.HeaderSize(h) > index.MaxHeader:
		g.Withdraw(old.Key)
	case rules.Storable(j.header, old.Status, h):
		r := g.describe(j, old.Status, h, x.delay, false)
		since, known := g.Index.Since(g.ctx, old)
		if known {
			r.Unchanged = min(old.Unchanged+since.Milliseconds(), rules.Forever.Milliseconds())
		}
		result.Entry = g.Index.Sign(old.Key, old.File, old.Size, r)
		g.publish(result.Entry)
	}
	return result
}

// store starts to bring a response into the mesh. It returns nil, and leaves the
// body unread, if the response does not belong there.
func (g *Gateway) store(j *job, x exchange) *index.Entry {
	status, h := x.StatusCode, rules.Without(rules.EndToEnd(x.Header), "Content-Length")
	first, end, size, ok := extent(x.Response)
	if status == http.StatusPartialContent {
		status = http.StatusOK
		h.Del("Content-Range")
		ok = ok && (rules.StrongValidator(h) != "" || first == 0 && end == content.Chunks(size))
	}
	lifetime, _ := rules.Lifetime(h, g.Index.Now().Time())
	// What can never be reused is taken only so that it need not be fetched twice,
	// and not if it may be a stream that never ends, or made for one client.
	unfit := lifetime == 0 && !rules.HasValidator(h) && (size == content.UnknownSize || j.Private) && !j.Keep
	if !ok || unfit || rules.Live(h) || !rules.Storable(j.header, status, h) || index.HeaderSize(h) > index.MaxHeader {
		return nil
	}
	old := j.place.Entry
	changed := old != nil && slices.ContainsFunc([]string{"Etag", "Last-Modified"},
		func(name string) bool { return h.Get(name) != old.Header().Get(name) })
	r := g.describe(j, status, h, x.delay, changed)
	s := g.newSource(j, r, size)
	defer close(s.signed)
	if !s.begin(j.Info, x, first, end) {
		return nil
	}
	e := g.Index.Sign(j.place.Key, s.id, size, r)
	g.publish(e)
	return e
}

// extent returns the chunks that a body holds, and the size of their file.
func extent(resp *http.Response) (first, end uint32, size int64, ok bool) {
	size = resp.ContentLength
	if resp.StatusCode != http.StatusPartialContent {
		// A body that ends with its connection looks the same when it is cut short.
		return 0, content.Chunks(size), size, size <= content.MaxSize && (size >= 0 || len(resp.TransferEncoding) > 0)
	}
	span, size, ok := rules.ContentRange(resp.Header)
	ok = ok && size <= content.MaxSize && span.First%content.ChunkSize == 0 &&
		((span.Last+1)%content.ChunkSize == 0 || span.Last+1 == size) &&
		(resp.ContentLength < 0 || resp.ContentLength == span.Last+1-span.First)
	return uint32(span.First / content.ChunkSize), uint32(span.Last/content.ChunkSize) + 1, size, ok
}

// describe works out a response's age and lifetime, once for the whole mesh.
func (g *Gateway) describe(j *job, status int, h http.Header, delay time.Duration, changed bool) *index.Response {
	now := g.Index.Now()
	r := &index.Response{
		URL: []byte(j.target.String()), Status: status, Selector: rules.Selector(j.header, h),
		Validated: now, Age: rules.InitialAge(h, delay, now.Time()).Milliseconds(),
	}
	lifetime, stated := rules.Lifetime(h, now.Time())
	// A package may be rebuilt under its name, so a repository is never guessed at.
	if !stated && rules.RoleOf(j.target.Path) == rules.NoRole {
		var last time.Duration
		if old := j.place.Entry; old != nil {
			last = time.Duration(old.TTR) * time.Millisecond
		}
		next := g.TTR.Next(last, changed)
		r.TTR, lifetime = next.Milliseconds(), rules.Heuristic(h, next)
	}
	h.Del("Age")
	r.Fields, r.Lifetime = index.Header(h), lifetime.Milliseconds()
	return r
}
