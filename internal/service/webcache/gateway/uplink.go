package gateway

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"sync/atomic"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/service/webcache/origin"
	"github.com/earshot-mesh/earshot/internal/service/webcache/rules"
	"github.com/earshot-mesh/earshot/meshcache"
)

// An uplink makes the Gateway's requests to origins, and counts them.
type uplink struct {
	client *origin.Client
	life   context.Context // ends every request when the Gateway stops

	requests, bytes atomic.Int64
}

func (u *uplink) counts() (requests, bytes int64) { return u.requests.Load(), u.bytes.Load() }

// check returns an error if the target is an address that may not be reached.
func (u *uplink) check(t origin.Target) error { return u.client.CheckTarget(t) }

func (u *uplink) close() { u.client.Close() }

// get makes a request whose body may outlive ctx, since others may come to want it.
func (u *uplink) get(ctx context.Context, t origin.Target, h http.Header) (exchange, error) {
	return u.send(ctx, u.life, t, h)
}

// send makes a request that ends with life, and also with ctx until its header has come.
func (u *uplink) send(ctx, life context.Context, t origin.Target, h http.Header) (exchange, error) {
	lasting, cancel := context.WithCancel(life)
	defer context.AfterFunc(ctx, cancel)()
	u.requests.Add(1)
	sent := time.Now()
	resp, err := u.client.Get(lasting, t, h) //nolint:bodyclose // the exchange has it
	if err != nil {
		cancel()
		return exchange{}, err
	}
	return exchange{Response: resp, delay: time.Since(sent), cancel: cancel, fetched: &u.bytes}, nil
}

// An exchange is a response whose header has arrived.
type exchange struct {
	*http.Response
	delay   time.Duration // from the request to the header
	cancel  context.CancelFunc
	fetched *atomic.Int64 // counts the bytes of its body that are brought into the mesh
}

func (x exchange) close() {
	x.Body.Close()
	x.cancel()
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

// An extent is the chunks from first up to end, of a file of a size.
type extent struct {
	first, end uint32
	size       int64
}

// extentOf returns the chunks that a response's body holds. It is not ok unless they
// are whole chunks, and the body's end can be told from a broken connection.
func extentOf(resp *http.Response) (_ extent, ok bool) {
	if resp.StatusCode != http.StatusPartialContent {
		size := resp.ContentLength
		endIsMarked := size >= 0 || len(resp.TransferEncoding) > 0
		return extent{0, content.Chunks(size), size}, endIsMarked && size <= content.MaxSize
	}
	span, size, ok := rules.ContentRange(resp.Header)
	startsAtChunk := span.First%content.ChunkSize == 0
	endsAtChunk := (span.Last+1)%content.ChunkSize == 0 || span.Last+1 == size
	lengthAgrees := resp.ContentLength < 0 || resp.ContentLength == span.Last+1-span.First
	e := extent{uint32(span.First / content.ChunkSize), uint32(span.Last/content.ChunkSize) + 1, size}
	return e, ok && size <= content.MaxSize && startsAtChunk && endsAtChunk && lengthAgrees
}

func setRange(h http.Header, first, chunks uint32) {
	h.Set("Range", fmt.Sprintf("bytes=%d-%d", int64(first)*content.ChunkSize, int64(first+chunks)*content.ChunkSize-1))
}

// A remoteFile is a response's body as it lies at its origin, and knows how to ask for
// it again. It never changes.
type remoteFile struct {
	uplink  *uplink
	target  origin.Target
	request http.Header
	tally   *atomic.Int64
	held    func() meshcache.Copy // returns this router's copy
	// These are of the first response, with which every later one must agree.
	status int
	header http.Header
	size   int64
}

// hasRanges reports whether it is worth asking for parts of the file.
func (f *remoteFile) hasRanges() bool {
	return f.size != content.UnknownSize && f.status == http.StatusOK && rules.StrongValidator(f.header) != ""
}

// lacking returns how many chunks in a row, from first on and up to most, this router
// does not hold.
func (f *remoteFile) lacking(first, most uint32) (n uint32) {
	c := f.held()
	for n < most && !c.Has(first+n) {
		n++
	}
	return n
}

// open asks for so many chunks from first on, or with none, for the whole file. The
// origin may send the whole in either case. A range is believed on its strong validator.
// The whole needs none, since the source compares each chunk with what it had before.
func (f *remoteFile) open(ctx context.Context, first, chunks uint32) (b *body, partial bool, err error) {
	h := f.request.Clone()
	if chunks > 0 {
		setRange(h, first, chunks)
		h.Set("If-Range", rules.StrongValidator(f.header))
	}
	x, err := f.uplink.get(ctx, f.target, h)
	if errors.Is(err, origin.ErrForbidden) {
		return nil, false, err
	}
	if err != nil {
		return nil, false, fmt.Errorf("%w: %w", errOutOfReach, err)
	}
	part, ok := extentOf(x.Response)
	partial = chunks > 0 && x.StatusCode == http.StatusPartialContent
	busy := rules.IsError(x.StatusCode) || x.StatusCode == http.StatusTooManyRequests
	switch {
	case busy && x.StatusCode != f.status:
		err = fmt.Errorf("%w: it answers %d", errOutOfReach, x.StatusCode)
	case !partial && x.StatusCode != f.status:
		err = fmt.Errorf("the origin now answers %d", x.StatusCode)
	case part.size != f.size, f.differsFrom(x.Header, partial):
		err = errChanged
	case rules.Personal(h) && rules.CacheControl(x.Header).Has("private", "no-store"):
		err = errors.New("the origin now answers for one client alone")
	case !ok, partial && part.first != first:
		err = errors.New("the origin sent another range than it was asked for")
	}
	if err != nil {
		x.close()
		return nil, false, err
	}
	return newBody(x, part, f.tally), partial, nil
}

// differsFrom reports whether a later response's header describes other bytes.
func (f *remoteFile) differsFrom(h http.Header, partial bool) bool {
	return slices.ContainsFunc([]string{"Etag", "Last-Modified", "Content-Encoding"}, func(name string) bool {
		if partial && h[name] == nil {
			return false // a 206 need not repeat what its If-Range has vouched for
		}
		return h.Get(name) != f.header.Get(name)
	})
}
