package transfer

import (
	"errors"

	"github.com/earshot-mesh/earshot/internal/content"
	"github.com/earshot-mesh/earshot/meshcache"
)

// block returns a chunk's block, which is valid until the next call.
func (r *Reader) block(chunk uint32) (content.Block, error) {
	e := r.engine
	if r.buf == nil {
		r.buf = buffers.Get().(*[meshcache.BufferSize]byte)
	}
	for unreadable := false; r.ctx.Err() == nil; {
		var changed <-chan struct{}
		if r.download != nil {
			b, wait, err := r.poll(chunk, unreadable)
			if b != nil || err != nil {
				return b, err
			}
			changed = wait
		}
		if changed == nil || !unreadable && r.stored(chunk) {
			b, err := e.local(r.ctx, r.file, chunk, r.buf[:])
			if err == nil || e.source(r.file) != nil {
				return b, err
			}
			if unreadable = !errors.Is(err, meshcache.ErrNotHeld); unreadable {
				e.Log.Warn("cannot read a chunk; asking the mesh", "file", r.file, "error", err)
			}
		}
		if changed == nil {
			if err := r.join(chunk); err != nil {
				return nil, err
			}
			continue
		}
		select {
		case <-changed:
		case <-r.ctx.Done():
		}
	}
	return nil, r.ctx.Err()
}

func (r *Reader) stored(chunk uint32) bool {
	c, _ := r.engine.Store.Get(r.file) // with no copy, it has no chunks
	return c.Has(chunk)
}

func (r *Reader) window(chunk uint32, unreadable bool) window {
	return window{chunk, max(min(chunk+readAhead, content.Chunks(min(r.limit, content.MaxSize))), chunk+1), unreadable}
}

func (r *Reader) join(chunk uint32) (err error) {
	e := r.engine
	if r.lead == nil {
		// Our copy was whole when the reader was opened.
		info, _ := e.Directory.Describe(r.ctx, r.file) // the download asks again
		r.lead = &lead{info: info}
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	if r.download, err = e.join(r.file, r.size, *r.lead); err == nil {
		r.download.windows[r] = r.window(chunk, false)
		signal(r.download.wake)
	}
	return err
}

// poll moves the reader's window. It returns the block if the download has it
// ready, and otherwise a channel to wait on.
func (r *Reader) poll(chunk uint32, unreadable bool) (content.Block, <-chan struct{}, error) {
	d := r.download
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.err != nil {
		return nil, nil, d.err
	}
	if w := r.window(chunk, unreadable); w != d.windows[r] {
		d.windows[r] = w
		signal(d.wake)
	}
	if s := d.slots[chunk]; s != nil && s.ready {
		return s.buf[:s.length], nil, nil
	}
	return nil, d.changed, nil
}

func (r *Reader) leave() {
	if d := r.download; d != nil {
		d.mu.Lock()
		defer d.mu.Unlock()
		delete(d.windows, r)
		signal(d.wake)
		r.download = nil
	}
}
