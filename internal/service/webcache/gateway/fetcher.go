package gateway

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/ttr"
	"github.com/earshot-mesh/earshot/internal/service/webcache/index"
	"github.com/earshot-mesh/earshot/internal/service/webcache/origin"
	"github.com/earshot-mesh/earshot/internal/service/webcache/rules"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A fetcher answers Asks on this router: from what it knows if that will do, and
// otherwise from the origin.
type fetcher struct {
	self      func() sublayer.RouterID
	records   Records
	clock     *index.Clock
	ttr       ttr.Rule
	uplink    *uplink
	publisher *publisher
	supplier  *supplier
	pool      *pool
	flights   *flights
	life      context.Context // ends when the Gateway stops
}

// A job is an Ask whose URL and header have been parsed.
type job struct {
	Ask
	target origin.Target
	header http.Header
	// place is where the response belongs, as of the last look-up.
	place index.Place
}

func (f *fetcher) fetchForSelf(ctx context.Context, ask Ask) Result {
	return f.fetch(ctx, ask, f.self())
}

func (f *fetcher) fetch(ctx context.Context, ask Ask, asker sublayer.RouterID) Result {
	t, err := origin.ParseTarget(string(ask.URL))
	if err == nil {
		err = f.uplink.check(t)
	}
	if err != nil {
		return Result{Outcome: Forbidden, Err: err}
	}
	j := &job{Ask: ask, target: t, header: rules.EndToEnd(http.Header(ask.Header))}
	var result Result
	if ask.Resume {
		result = f.resume(j)
	} else {
		result = f.merge(ctx, j)
	}
	if result.Entry != nil {
		result = f.supplier.supply(j, result, asker)
	} else if e := j.place.Entry; result.Err != nil && e != nil && f.supplier.copyOf(e.File).Class != 0 {
		result.Standby, result.standby = true, e
	}
	result.Router = f.self()
	return result
}

// resume answers a reader that is in the middle of a file, however stale that has become.
func (f *fetcher) resume(j *job) Result {
	if len(j.Known) != 1 {
		return Result{Outcome: Pass}
	}
	known, err := j.Known[0].Decode()
	if err != nil {
		return Result{Outcome: Pass}
	}
	// A later record may say that the file has been found to change.
	e := f.records.Get(known.Key)
	if !e.Answers(j.header) || e.File != known.File || string(e.URL) != j.target.String() || f.supplier.streamOf(e) == nil {
		return Result{Outcome: Pass}
	}
	return Result{Outcome: Shared, Entry: e}
}

// merge answers a job, or waits for the answer to another that wants the same response.
func (f *fetcher) merge(ctx context.Context, j *job) Result {
	timeout := time.After(mergeFor)
	for {
		key := f.lookUp(j).Key
		flight, leads := f.flights.join(key)
		if flight == nil {
			return Result{Outcome: Pass}
		}
		if leads {
			result := f.answer(ctx, j)
			f.flights.finish(key, result)
			return result
		}
		select {
		case <-ctx.Done():
			return Failure(ctx.Err())
		case <-timeout:
			return f.answer(ctx, j)
		case <-flight.done:
		}
		switch r := flight.result; {
		case errors.Is(r.Err, context.Canceled), r.Hurried && !j.Hurry:
			// The leader did not wait as long as this job would, so it tries again.
		case r.Err != nil:
			return r
		case r.Outcome == Pass, r.Entry.Lifetime == 0 && !rules.HasValidator(r.Entry.Header()):
			// Each job needs a response of its own, so they need not queue.
			return f.answer(ctx, j)
		case r.Outcome != Shared && r.Entry.Answers(j.header) && f.supplier.obtainable(j, r.Entry):
			// A new file that is coming whole costs the origin nothing more for this job.
			sameBytes := r.Outcome == Fetched && r.Status != http.StatusPartialContent
			return Result{Outcome: Shared, Entry: r.Entry, Notes: Notes{Lacks: !sameBytes && f.supplier.lacks(j, r.Entry)}}
		}
	}
}

// lookUp brings a job's place up to date.
func (f *fetcher) lookUp(j *job) index.Place {
	j.place = index.Lookup(j.target.String(), j.header, f.records.Get)
	return j.place
}

// answer asks the origin only if what this router knows will not do.
func (f *fetcher) answer(ctx context.Context, j *job) Result {
	// Another flight may have finished between the job's last look-up and its own start.
	e := f.lookUp(j).Entry
	if e == nil || !f.supplier.obtainable(j, e) {
		return f.request(ctx, j, nil)
	}
	since, known := f.clock.Since(ctx, e)
	tooOld := j.Within > 0 && since.Milliseconds() > j.Within
	if !known || !f.clock.Stored(ctx, e).Satisfies(j.header) || tooOld {
		return f.request(ctx, j, e)
	}
	lacks := f.supplier.lacks(j, e)
	if lacks && f.pool.inDoubt(e.File) {
		// Until its client has had a byte, the asker can still take another file or gateway.
		return f.request(ctx, j, e)
	}
	if len(j.Known) < len(j.place.Path) && since > republishAfter {
		// The asker did not get these records from their keepers, who must lack them.
		for _, missed := range j.place.Path {
			f.publisher.tellKeeper(missed)
		}
	}
	return Result{Outcome: Shared, Entry: e, Notes: Notes{Lacks: lacks}}
}

// request asks the origin. If old is not nil, it asks whether that still holds.
func (f *fetcher) request(ctx context.Context, j *job, old *index.Entry) Result {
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
	get := f.uplink.get
	if j.Hurry {
		get = f.uplink.getInHurry
	}
	x, err := get(ctx, j.target, h)
	if err != nil {
		return Failure(err)
	}
	if validating && x.StatusCode == http.StatusNotModified {
		x.close()
		lacks := f.supplier.lacks(j, old)
		if lacks && !rules.Storable(j.header, old.Status, rules.Updated(old.Header(), x.Header)) {
			return f.request(ctx, j, nil) // the rest would be for this client alone
		}
		result := f.confirm(j, old, x)
		result.Lacks = lacks
		return result
	}
	if e := f.store(j, x); e != nil {
		return Result{Outcome: Fetched, Entry: e, Status: x.StatusCode}
	}
	if was := j.place.Entry; was != nil && x.StatusCode < http.StatusBadRequest && !rules.Personal(j.header) {
		f.publisher.withdraw(was.Key)
	}
	result := Result{Outcome: Pass, Status: x.StatusCode}
	aboutRange := x.StatusCode == http.StatusPartialContent || x.StatusCode == http.StatusRequestedRangeNotSatisfiable
	if ranged && aboutRange {
		x.close() // it answers our range, not the client's
		return result
	}
	x.Body = cancelling{x.Body, x.cancel} // the caller will only close the body
	result.Response = x.Response
	return result
}

// confirm takes a 304, which gives the old file a new record.
func (f *fetcher) confirm(j *job, old *index.Entry, x exchange) Result {
	result := Result{Outcome: Validated, Entry: old, Status: x.StatusCode, Cookies: x.Header["Set-Cookie"]}
	f.pool.confirmed(old.File)
	h := rules.Updated(old.Header(), x.Header)
	switch {
	case !rules.Storable(nil, old.Status, h), index.HeaderSize(h) > index.MaxHeader:
		f.publisher.withdraw(old.Key)
	case rules.Storable(j.header, old.Status, h):
		r := f.describe(j, old.Status, h, x.delay, false)
		if since, known := f.clock.Since(f.life, old); known {
			r.Unchanged = min(old.Unchanged+since.Milliseconds(), rules.Forever.Milliseconds())
		}
		r.Nonce = f.supplier.nonceAfter(old, h)
		result.Entry = f.publisher.publish(old.Key, old.File, old.Size, r)
		_ = f.publisher.keep(result.Entry) // this router need have no copy
	}
	return result
}

// store starts to bring a response into the mesh. It returns nil, and leaves the
// body unread, if the response does not belong there.
func (f *fetcher) store(j *job, x exchange) *index.Entry {
	status := x.StatusCode
	h := rules.Without(rules.EndToEnd(x.Header), "Content-Length")
	part, ok := extentOf(x.Response)
	if status == http.StatusPartialContent {
		status = http.StatusOK
		h.Del("Content-Range")
		// The rest can be joined to a part only if a strong validator vouches for both.
		whole := part.first == 0 && part.end == content.Chunks(part.size)
		if !whole && rules.StrongValidator(h) == "" {
			return nil
		}
	}
	if !ok || !f.shareable(j, status, h, part.size) {
		return nil
	}
	old := j.place.Entry
	changed := old != nil && slices.ContainsFunc([]string{"Etag", "Last-Modified"},
		func(name string) bool { return h.Get(name) != old.Header().Get(name) })
	return f.supplier.begin(j, f.describe(j, status, h, x.delay, changed), x, part)
}

// shareable reports whether a response belongs in the mesh.
func (f *fetcher) shareable(j *job, status int, h http.Header, size int64) bool {
	if rules.Live(h) || !rules.Storable(j.header, status, h) || index.HeaderSize(h) > index.MaxHeader {
		return false
	}
	lifetime, _ := rules.Lifetime(h, f.clock.Now().Time())
	if lifetime != 0 || rules.HasValidator(h) || j.Keep {
		return true
	}
	// It can never be reused, and is taken only so that the asker need not fetch it a
	// second time. That is not worth it for what may never end, or be made for one client.
	return size != content.UnknownSize && !j.Private
}

// describe works out a response's age and lifetime, once for the whole mesh.
func (f *fetcher) describe(j *job, status int, h http.Header, delay time.Duration, changed bool) *index.Response {
	now := f.clock.Now()
	r := &index.Response{
		URL: []byte(j.target.String()), Status: status, Selector: rules.Selector(j.header, h),
		Validated: now, Age: rules.InitialAge(h, delay, now.Time()).Milliseconds(),
	}
	lifetime, stated := rules.Lifetime(h, now.Time())
	// A package may be rebuilt under its name, so a repository's lifetimes are never guessed.
	if !stated && rules.RoleOf(j.target.Path) == rules.NoRole {
		var last time.Duration
		if old := j.place.Entry; old != nil {
			last = time.Duration(old.TTR) * time.Millisecond
		}
		next := f.ttr.Next(last, changed)
		r.TTR = next.Milliseconds()
		lifetime = rules.Heuristic(h, next)
	}
	h.Del("Age")
	r.Fields = index.Header(h)
	r.Lifetime = lifetime.Milliseconds()
	return r
}
