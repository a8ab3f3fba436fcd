package download

import (
	"context"
	"errors"
	"sync"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/local"
	"github.com/earshot-mesh/earshot/internal/core/transfer/fetch"
	"github.com/earshot-mesh/earshot/internal/core/transfer/piece"
	"github.com/earshot-mesh/earshot/meshcache"
)

var buffers = sync.Pool{New: func() any { return new([meshcache.BufferSize]byte) }}

// A joiner is the part of a Manager that a Cursor uses.
type joiner interface {
	locate(context.Context, content.ID) Options
	join(content.ID, int64, Options, fetch.Window) (*download, fetch.ReaderID, error)
}

// A Cursor gets one file's blocks from wherever they are, for one goroutine. Each
// block that it returns has been verified, and is valid until the next call.
type Cursor struct {
	pieces    *piece.Table
	store     Store
	disk      *local.DiskLog
	downloads joiner

	file    content.ID
	size    int64
	end     uint32   // the chunk before which reading is expected to stop
	options *Options // nil until they are needed
	buf     *[meshcache.BufferSize]byte

	download *download // nil unless it has joined one
	reader   fetch.ReaderID
}

// Local returns a block that is in memory or on disk, or else meshcache.ErrNotHeld.
func (c *Cursor) Local(chunk uint32) (content.Block, error) {
	if b := c.pieces.Block(c.file, chunk); b != nil {
		return b, nil
	}
	return c.fromDisk(chunk)
}

func (c *Cursor) fromDisk(chunk uint32) (content.Block, error) {
	if c.buf == nil {
		c.buf = buffers.Get().(*[meshcache.BufferSize]byte)
	}
	b, err := c.store.Read(c.file, chunk, c.buf[:])
	if err != nil && !errors.Is(err, meshcache.ErrNotHeld) {
		c.disk.Warn("cannot read a chunk", c.file, err)
	}
	return b, err
}

// Fetch is Local, but downloads the block if need be, and reads ahead up to the chunk
// before end. The options are used if a download must be started.
func (c *Cursor) Fetch(ctx context.Context, chunk, end uint32, o Options) (content.Block, error) {
	c.options, c.size, c.end = &o, o.Info.Size, end
	return c.block(ctx, chunk)
}

func (c *Cursor) block(ctx context.Context, chunk uint32) (content.Block, error) {
	var unreadable bool
	for ctx.Err() == nil {
		g := glance{stored: true} // with no download, the disk is the first place to look
		if c.Joined() {
			var err error
			g, err = c.download.look(c.reader, c.window(chunk, unreadable))
			if g.block != nil || err != nil {
				return g.block, err
			}
		}
		if g.stored && !unreadable {
			b, err := c.stored(chunk)
			if err == nil {
				return b, nil
			}
			unreadable = !errors.Is(err, meshcache.ErrNotHeld)
		}
		if !c.Joined() {
			if err := c.join(ctx, chunk); err != nil {
				return nil, err
			}
			continue
		}
		select {
		case <-g.changed:
		case <-ctx.Done():
		}
	}
	return nil, ctx.Err()
}

// stored is Local, unless this router's copy may be waiting for the chunk. Then a
// block in memory must come through the download, which is what saves it.
func (c *Cursor) stored(chunk uint32) (content.Block, error) {
	if c.options != nil && !c.options.ForOthers {
		return c.fromDisk(chunk)
	}
	return c.Local(chunk)
}

func (c *Cursor) window(chunk uint32, unreadable bool) fetch.Window {
	return fetch.Window{Next: chunk, End: max(min(chunk+fetch.ReadAhead, c.end), chunk+1), Unreadable: unreadable}
}

func (c *Cursor) join(ctx context.Context, chunk uint32) (err error) {
	if c.options == nil {
		c.options = new(c.downloads.locate(ctx, c.file))
	}
	c.download, c.reader, err = c.downloads.join(c.file, c.size, *c.options, c.window(chunk, false))
	return err
}

// complete gets every chunk that is not on disk. The download saves them.
func (c *Cursor) complete(ctx context.Context) error {
	held, err := local.Copy(c.store, c.file)
	if err != nil {
		return err
	}
	for chunk := uint32(0); chunk < content.Chunks(c.size); chunk++ { //nolint:intrange // a block may tell the size
		if held.Has(chunk) {
			continue
		}
		b, err := c.block(ctx, chunk)
		if err != nil {
			return err
		}
		c.size = b.FileSize(chunk)
	}
	return nil
}

// Joined reports whether the Cursor is keeping a download going.
func (c *Cursor) Joined() bool { return c.download != nil }

// Leave ends the Cursor's part in a download. It may join another later.
func (c *Cursor) Leave() {
	if c.Joined() {
		c.download.lockAndHandle(fetch.Leave{Reader: c.reader})
		c.download = nil
	}
}

// Close is Leave, for good.
func (c *Cursor) Close() {
	c.Leave()
	if c.buf != nil {
		buffers.Put(c.buf)
		c.buf = nil
	}
}
