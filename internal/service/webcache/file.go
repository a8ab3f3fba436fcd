package webcache

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/transfer"
	"github.com/earshot-mesh/earshot/internal/service/webcache/gateway"
)

// doubtAfter is how long holders may take over the first byte before the keeper is
// asked whether they still have the file.
const doubtAfter = 500 * time.Millisecond

var errEvicted = errors.New("its holders have evicted it")

// A file is the body of a stored response.
type file struct {
	*transfer.Reader
	proxy  *Proxy
	id     content.ID
	ctx    context.Context
	cancel context.CancelCauseFunc
	stop   func()
	// hearsay is set if only the keeper's word says that the file can be had.
	hearsay bool
}

// hint returns what is known of where an answer's body is.
func (a *answer) hint() *transfer.Hint {
	e := a.entry
	h := &transfer.Hint{Size: e.Size, Router: cmp.Or(a.result.Router, e.Gateway()), Info: a.infoOn(e.File)}
	if h.Size == content.UnknownSize && h.Info != nil && h.Info.Size > 0 {
		h.Size = h.Info.Size
	}
	return h
}

func (p *Proxy) open(ctx context.Context, a answer) (*file, error) {
	f := &file{proxy: p, id: a.entry.File, stop: func() {}}
	f.ctx, f.cancel = context.WithCancelCause(ctx)
	if held := a.held && a.Entry.File == f.id; held {
		f.hearsay = !a.here
	} else if a.result.Entry != nil && a.source != fromStale {
		f.stop = p.gateway.Watch(f.id, f.cancel)
	}
	var err error
	if f.Reader, err = p.gateway.Engine.Open(f.ctx, f.id, a.hint()); err != nil {
		f.stop()
		f.cancel(err)
		return nil, f.explain(err)
	}
	return f, nil
}

// Expect does not wait out the download's time-outs for a file that has gone.
func (f *file) Expect(n int64) error {
	if f.hearsay {
		ctx, arrived := context.WithCancel(f.ctx)
		defer arrived()
		defer time.AfterFunc(doubtAfter, func() { f.doubt(ctx) }).Stop()
	}
	return f.Reader.Expect(n)
}

func (f *file) doubt(ctx context.Context) {
	for wait := doubtAfter; ctx.Err() == nil; wait *= 2 {
		info, err := f.proxy.gateway.Directory.Describe(ctx, f.id)
		if own, _ := f.proxy.gateway.Index.Store.Get(f.id); err == nil && ctx.Err() == nil && !own.Complete && !f.proxy.hasHolder(info) {
			f.cancel(errEvicted)
		}
		select {
		case <-time.After(wait):
		case <-ctx.Done():
		}
	}
}

// explain turns the error of a read that gave no byte into an errNoBody.
func (f *file) explain(err error) error {
	if cause := context.Cause(f.ctx); errors.Is(cause, gateway.ErrBroken) || errors.Is(cause, errEvicted) {
		err = cause
	}
	return fmt.Errorf("%w: %w", errNoBody, err)
}

func (f *file) Close() {
	f.stop()
	f.cancel(nil)
	f.Reader.Close()
}
