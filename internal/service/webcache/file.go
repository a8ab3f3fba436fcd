package webcache

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/core/transfer"
	"github.com/earshot-mesh/earshot/internal/service/webcache/gateway"
)

// recheckAfter is how long holders may take over the first byte before the keeper is
// asked whether they still have the file.
const recheckAfter = 500 * time.Millisecond

var errEvicted = errors.New("its holders have evicted it")

// A watchFunc is gateway.Gateway's Watch.
type watchFunc func(gateway.Result, context.CancelCauseFunc) (stop func())

// An opener opens the bodies of stored responses.
type opener struct {
	files Files
	watch watchFunc
	gone  func(context.Context, content.ID) bool
}

// A file is the body of a stored response. Unlike a plain transfer.Reader, it fails as
// soon as it is known that the body cannot be had, so that the origin can be asked instead.
type file struct {
	*transfer.Reader
	ctx          context.Context
	cancel       context.CancelCauseFunc
	stopWatching func()
	// gone is nil unless only the keeper's word says that the file can be had.
	gone func(context.Context) bool
}

func (o *opener) open(ctx context.Context, a answer) (*file, error) {
	id := a.entry.File
	f := &file{stopWatching: func() {}}
	f.ctx, f.cancel = context.WithCancelCause(ctx)
	held := a.held && a.Entry.File == id
	switch {
	case held && !a.here:
		f.gone = func(ctx context.Context) bool { return o.gone(ctx, id) }
	case !held && a.result.Entry != nil && a.source != fromStale:
		f.stopWatching = o.watch(a.result, f.cancel) // it comes through a gateway
	}
	r, err := o.files.Open(f.ctx, id, a.hint())
	if err != nil {
		f.stopWatching()
		f.cancel(err)
		return nil, f.explain(err)
	}
	f.Reader = r
	return f, nil
}

// Expect does not wait out the download's time-outs for a file that has gone.
func (f *file) Expect(n int64) error {
	if f.gone != nil {
		ctx, arrived := context.WithCancel(f.ctx)
		defer arrived()
		defer time.AfterFunc(recheckAfter, func() { f.cancelIfGone(ctx) }).Stop()
	}
	return f.Reader.Expect(n)
}

// cancelIfGone asks the keeper, less and less often, until ctx ends.
func (f *file) cancelIfGone(ctx context.Context) {
	for wait := recheckAfter; ctx.Err() == nil; wait *= 2 {
		if f.gone(ctx) && ctx.Err() == nil {
			f.cancel(errEvicted)
		}
		_ = task.Sleep(ctx, wait) // the loop sees that ctx has ended
	}
}

// broken reports whether the gateway has said that it failed at some part of the file.
func (f *file) broken() bool { return errors.Is(context.Cause(f.ctx), gateway.ErrBroken) }

// explain turns the error of a read that gave no byte into an errNoBody.
func (f *file) explain(err error) error {
	if cause := context.Cause(f.ctx); errors.Is(cause, gateway.ErrBroken) || errors.Is(cause, errEvicted) {
		err = cause
	}
	return fmt.Errorf("%w: %w", errNoBody, err)
}

func (f *file) Close() {
	f.stopWatching()
	f.cancel(nil)
	f.Reader.Close()
}
