package gateway

import (
	"context"
	"errors"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/task"
)

// A reader is the goroutine that moves one cursor, over one connection at a time. It
// asks the source what to read and gives it each chunk. Its fields are its own, so it
// needs no lock.
type reader struct {
	source *source
	cursor *cursor
	wake   task.Signal
	file   *remoteFile

	body *body  // nil between two requests
	span uint32 // how many chunks the last request for a range could ask for
	// reached is set once the origin has sent a body. Until then no failure is tried again,
	// so that a client hears at once of an uplink that is down.
	reached bool
	retries int // since the last chunk
}

func newReader(s *source, c *cursor, file *remoteFile, b *body) *reader {
	r := &reader{source: s, cursor: c, wake: c.wake, file: file, body: b, span: firstSpan, reached: b != nil}
	if b == nil {
		r.span = firstSpan / 2 // open doubles it
	}
	return r
}

// run reads until the cursor is closed, or returns why the origin cannot be read.
func (r *reader) run(ctx context.Context) error {
	defer r.hangUp()
	paused := false // since this body began
	for ctx.Err() == nil {
		next := r.source.due(r.cursor)
		var err error
		switch {
		case !next.due:
			paused = r.wait(ctx) > pausedAfter || paused
		case r.body == nil:
			paused = false
			err = r.open(ctx, next)
		default:
			err = r.read(ctx, next.chunk)
		}
		switch {
		case err == nil || ctx.Err() != nil:
		case paused && errors.Is(err, errBrokeOff):
			// The origin was kept waiting and may rightly have hung up, so it is asked again.
			r.hangUp()
		case next.seekable && r.reached && mayPass(err) && r.retries < len(retryPauses):
			r.hangUp()
			_ = task.Sleep(ctx, retryPauses[r.retries]) // the loop sees that ctx has ended
			r.retries++
		default:
			return err
		}
	}
	return nil
}

// wait returns when the cursor is wanted again, and says how long that took.
func (r *reader) wait(ctx context.Context) time.Duration {
	began := time.Now()
	select {
	case <-r.wake:
	case <-ctx.Done():
	}
	return time.Since(began)
}

// open asks the origin for the body again: from a chunk on if it serves ranges, and
// otherwise from the start. A range stops short of the chunks that this router holds.
func (r *reader) open(ctx context.Context, next step) error {
	if next.barred != nil {
		return next.barred
	}
	var chunks uint32
	if next.seekable {
		span := min(2*r.span, lastSpan)
		chunks = r.file.lacking(next.chunk, span)
		switch {
		case chunks > 0:
			r.span = span
		case !next.demanded:
			r.wait(ctx)
			return nil
		case next.chunk < next.wanted:
			r.source.moved(r.cursor, next.wanted, true)
			return nil
		default:
			chunks = 1 // it is wanted though it is held, so the disk must have failed to read it
		}
	}
	b, partial, err := r.file.open(ctx, next.chunk, chunks)
	if err != nil {
		return err
	}
	r.body, r.reached = b, true
	r.source.moved(r.cursor, b.first, partial)
	return nil
}

func (r *reader) read(ctx context.Context, chunk uint32) error {
	buf := buffers.Get().(*buffer)
	defer buffers.Put(buf)
	data, last, err := r.body.read(ctx, buf, chunk)
	if err != nil {
		return err
	}
	r.retries = 0
	if last || r.body.endsWith(chunk) {
		r.hangUp()
	}
	return r.source.deliver(ctx, r.cursor, chunk, data, last)
}

func (r *reader) hangUp() {
	if r.body != nil {
		r.body.close()
		r.body = nil
	}
}
