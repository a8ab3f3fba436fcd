package transfer

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/sublayer"
)

// Why a file cannot be read.
var (
	ErrNotFound    = errors.New("no router is known to have held the file")
	ErrBlocked     = errors.New("this router's operator has blocked the file")
	ErrUnavailable = errors.New("the file cannot be had now")

	errStopping = fmt.Errorf("%w: this router is stopping", ErrUnavailable)
)

// A Hint is what a record says about the file to which it points.
type Hint struct {
	Size int64
	// Router made the record, and is asked if no holder is known.
	Router sublayer.RouterID
	// Info, if not nil, came with the record, so the request has been counted.
	Info *directory.Info
}

// Open counts a client's request for a file, and returns a Reader that works
// until ctx ends. The hint may be nil.
func (e *Engine) Open(ctx context.Context, id content.ID, hint *Hint) (*Reader, error) {
	if e.blocked(id) {
		return nil, ErrBlocked
	}
	c, _ := e.Store.Get(id) // with no copy, it has no class
	e.requested(c)
	if c.Complete {
		if hint == nil || hint.Info == nil {
			e.Directory.Hit(id)
		}
		e.count(&e.stats.LocalHits)
		return e.newReader(ctx, id, c.Size, nil), nil
	}
	var l lead
	var err error
	if hint != nil && hint.Info != nil {
		l.info = *hint.Info
	} else if l, err = e.locate(ctx, id, hint == nil && c.Class == 0); err != nil {
		return nil, err
	}
	size := l.info.Size
	if hint != nil {
		l.fallback, size = hint.Router, hint.Size
	}
	if c.Class != 0 && c.Size != content.UnknownSize {
		size = c.Size
	}
	l.info.Size = size
	e.delegate(ctx, id, &l)
	return e.newReader(ctx, id, size, &l), nil
}

// requested notes a client's request for a file, of which c is our copy.
func (e *Engine) requested(c meshcache.Copy) {
	e.mu.Lock()
	e.meter.Request()
	e.mu.Unlock()
	if c.Class == 0 {
		return
	}
	e.Store.Hit(c.ID)
	if watcher, ok := e.Policy.(meshcache.HitWatcher); ok {
		e.revalue(c.ID, watcher.Hit)
	}
}

// locate asks where a file is. Unless the directory is all that we have to go
// on, its silence is no error.
func (e *Engine) locate(ctx context.Context, id content.ID, needed bool) (lead, error) {
	e.mu.Lock()
	if d := e.downloads[id.Short()]; d != nil && d.file == id {
		defer e.mu.Unlock()
		e.Directory.Hit(id)
		return lead{info: d.info, fallback: d.fallback}, nil
	}
	e.mu.Unlock()

	info, err := e.Directory.Request(ctx, id)
	if needed && errors.Is(err, directory.ErrUnknown) {
		// A holder's report to a new keeper, or of a new file, may be on its way.
		time.Sleep(2 * retryPause)
		info, err = e.Directory.Request(ctx, id)
	}
	switch {
	case err == nil:
		return lead{info: info}, nil
	case !needed:
		e.Directory.Hit(id)
		return lead{info: directory.Info{Size: content.UnknownSize}}, nil
	case errors.Is(err, directory.ErrUnknown):
		return lead{}, ErrNotFound
	}
	return lead{}, fmt.Errorf("%w: %w", ErrUnavailable, err)
}
