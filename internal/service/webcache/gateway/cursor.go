package gateway

import (
	"context"
	"errors"
	"slices"
	"time"
)

// A cursor reads a source's body in order, over one connection at a time.
type cursor struct {
	*source
	wake   chan struct{}
	cancel context.CancelFunc

	// Guarded by the Gateway's lock.
	next     uint32 // the chunk that it will read
	limit    uint32 // where it stops reading ahead
	demanded bool   // somebody waits for it
	used     time.Time

	// Its goroutine's own.
	body *body
	end  uint32 // of the body
	span uint32 // the chunks that it last asked for
}

// launch starts the cursor, on a response if there is one. The caller holds the
// lock, as do those of want and retire.
func (c *cursor) launch(x *exchange) bool {
	ctx, cancel := context.WithCancel(c.ctx)
	c.wake, c.cancel, c.used = make(chan struct{}, 1), cancel, time.Now()
	if x != nil {
		c.body = newBody(*x)
	}
	if !c.start(func() { c.run(ctx) }) {
		cancel()
		return false
	}
	c.readers = append(c.readers, c)
	c.cursors++
	return true
}

// want has the cursor read ahead of a chunk.
func (c *cursor) want(chunk uint32, now time.Time) {
	c.limit, c.used = chunk+1+readAhead, now
	select {
	case c.wake <- struct{}{}:
	default:
	}
}

func (c *cursor) retire() {
	if i := slices.Index(c.readers, c); i >= 0 {
		c.readers = slices.Delete(c.readers, i, i+1)
		c.cursors--
		c.cancel()
		c.wakeAll()
	}
}

func (c *cursor) run(ctx context.Context) {
	defer c.hangUp()
	paused := false // since this body began
	for ctx.Err() == nil {
		if !c.due() {
			began := time.Now()
			select {
			case <-c.wake:
			case <-ctx.Done():
			}
			paused = paused || time.Since(began) > pausedAfter
			continue
		}
		var err error
		if c.body == nil {
			paused, err = false, c.open(ctx)
		} else if err = c.advance(ctx); paused && errors.Is(err, errBrokeOff) {
			err = nil // we kept it waiting, so it gets another chance
			c.hangUp()
		}
		if err != nil && ctx.Err() == nil {
			c.fail(err)
		}
	}
}

// due reports whether the cursor should read on.
func (c *cursor) due() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.next >= c.chunks {
		c.retire()
		return false
	}
	// It passes over chunks only for somebody who still waits.
	return c.demanded || c.next < c.limit && c.limit-c.next <= readAhead+1 && c.ahead < maxAhead
}

// advance reads and seals one chunk.
func (c *cursor) advance(ctx context.Context) error {
	buf := buffers.Get().(*buffer)
	defer buffers.Put(buf)
	chunk := c.next // only this goroutine changes it
	data, last, err := c.body.read(ctx, buf, chunk, c.size, chunk+1 == c.end)
	if c.Bytes.Add(int64(len(data))); err != nil {
		return err
	}
	digest, b := digestOf(data, last), c.stream.Seal(chunk, data, last)
	if last || chunk+1 == c.end {
		c.hangUp()
	}

	c.mu.Lock()
	defer c.mu.Unlock()
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if err := c.digests.admit(chunk, digest); err != nil {
		return err
	}
	if last {
		c.chunks = chunk + 1
	}
	// Chunks just short of the wanted one may yet be asked for, out of order.
	c.hold(chunk, b, c.limit > chunk+2*readAhead+1 || c.ahead >= maxAhead, time.Now())
	c.next, c.demanded = chunk+1, false
	c.wakeAll()
	return nil
}

func (c *cursor) hangUp() {
	if c.body != nil {
		c.body.close()
		c.body = nil
	}
}
