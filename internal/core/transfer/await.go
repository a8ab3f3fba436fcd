package transfer

import (
	"errors"
	"io"
	"sync"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/meshcache"
)

var buffers = sync.Pool{New: func() any { return new([meshcache.BufferSize]byte) }}

// local returns a block that is in memory or on disk, valid until the next call.
func (r *Reader) local(chunk uint32) (content.Block, error) {
	if b := r.engine.recall(r.file, chunk); b != nil {
		return b, nil
	}
	if r.buf == nil {
		r.buf = buffers.Get().(*[meshcache.BufferSize]byte)
	}
	return r.engine.Store.Read(r.file, chunk, r.buf[:])
}

// block is local, and waits for a download if need be.
func (r *Reader) block(chunk uint32) (content.Block, error) {
	for unreadable := false; r.ctx.Err() == nil; {
		g, err := r.poll(chunk, unreadable)
		if g.block != nil || err != nil {
			return g.block, err
		}
		if r.download == nil || g.stored && !unreadable {
			b, err := r.local(chunk)
			if err == nil {
				return b, nil
			}
			if unreadable = !errors.Is(err, meshcache.ErrNotHeld); unreadable {
				r.engine.warn("cannot read a chunk; asking the mesh", r.file, err)
			}
		}
		if r.download == nil {
			if err := r.join(chunk); err != nil {
				return nil, err
			}
			continue
		}
		select {
		case <-g.changed:
		case <-r.ctx.Done():
		}
	}
	return nil, r.ctx.Err()
}

func (r *Reader) window(chunk uint32, unreadable bool) window {
	return window{chunk, max(min(chunk+readAhead, content.Chunks(min(r.limit, content.MaxSize))), chunk+1), unreadable}
}

func (r *Reader) join(chunk uint32) (err error) {
	e := r.engine
	if r.lead == nil && e.source(r.file) != nil {
		r.lead = new(lead)
	} else if r.lead == nil {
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

// A glance is what a download has for a reader.
type glance struct {
	block   content.Block   // if it is ready
	stored  bool            // if it is on disk instead
	changed <-chan struct{} // closed when it is worth looking again
}

// poll moves the reader's window, and looks for its chunk.
func (r *Reader) poll(chunk uint32, unreadable bool) (glance, error) {
	d := r.download
	if d == nil {
		return glance{}, nil
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if w := r.window(chunk, unreadable); w != d.windows[r] {
		d.windows[r] = w
		signal(d.wake)
	}
	switch s := d.slots[chunk]; {
	case s != nil && s.ready:
		return glance{block: s.buf[:s.length]}, nil
	case s != nil && s.err != nil:
		return glance{}, s.err
	case chunk >= content.Chunks(d.size):
		return glance{}, io.EOF
	}
	return glance{stored: d.held.Has(chunk), changed: d.changed}, d.err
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
