package transfer

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/core/admission"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/local"
	"github.com/earshot-mesh/earshot/internal/core/transfer/baseline"
	"github.com/earshot-mesh/earshot/internal/core/transfer/download"
	"github.com/earshot-mesh/earshot/internal/core/transfer/fetch"
	"github.com/earshot-mesh/earshot/internal/saving"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/sublayer"
)

// Why a file cannot be read.
var (
	ErrNotFound    = errors.New("no router is known to have held the file")
	ErrBlocked     = errors.New("this router's operator has blocked the file")
	ErrUnavailable = fetch.ErrUnavailable
)

// A Reader reads one file from wherever its chunks are.
type Reader = download.Reader

// A Hint is what a record says about the file to which it points.
type Hint struct {
	Size int64
	// Router made the record, and is asked if no holder is known.
	Router sublayer.RouterID
	// Info, if not nil, came with the record, so the request has been counted.
	Info *directory.Info
}

// An opener takes clients' requests for files. It counts each, and finds the holders.
type opener struct {
	blocked func(content.ID) bool
	store   interface {
		local.Copies
		Hit(content.ID)
	}
	disk      *local.DiskLog
	directory interface {
		Request(context.Context, content.ID) (directory.Info, error)
		Hit(content.ID)
	}
	admission *admission.Controller
	downloads *download.Manager
	delegate  baseline.Delegate

	localHits atomic.Uint64

	mu     sync.Mutex
	demand saving.Meter
}

func (o *opener) endPeriod() uint32 {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.demand.EndPeriod()
}

func (o *opener) open(ctx context.Context, id content.ID, hint *Hint) (*Reader, error) {
	if o.blocked(id) {
		return nil, ErrBlocked
	}
	// A router whose disk has failed still serves its clients from next door.
	held, diskErr := local.Copy(o.store, id)
	if diskErr != nil {
		o.disk.Warn("cannot look for a copy; asking the mesh", id, diskErr)
	}
	o.count(held)
	counted := hint != nil && hint.Info != nil
	if held.Complete {
		if !counted {
			o.directory.Hit(id)
		}
		o.localHits.Add(1)
		return download.NewReader(ctx, o.downloads.Cursor(id, held.Size, nil)), nil
	}

	var start download.Options
	var err error
	if counted {
		start.Info = *hint.Info
	} else {
		start, err = o.locate(ctx, id, hint == nil && held.Class == 0)
	}
	switch {
	case errors.Is(err, ErrNotFound) && diskErr != nil:
		return nil, fmt.Errorf("%w: this router may hold it, but cannot read its disk: %w", ErrUnavailable, diskErr)
	case err != nil:
		return nil, err
	}
	if hint != nil {
		start.Fallback, start.Info.Size = hint.Router, hint.Size
	}
	if held.Class != 0 && held.Size != content.UnknownSize {
		start.Info.Size = held.Size
	}
	start.Info.Holders = o.delegate(ctx, id, start.Info, start.Fallback)
	return download.NewReader(ctx, o.downloads.Cursor(id, start.Info.Size, &start)), nil
}

// count notes a client's request, and the use of our copy if there is one.
func (o *opener) count(held meshcache.Copy) {
	o.mu.Lock()
	o.demand.Request()
	o.mu.Unlock()
	if held.Class != 0 {
		o.store.Hit(held.ID)
		o.admission.Hit(held)
	}
}

// locate asks the directory where a file is. Its silence is an error only if it is
// needed: that is, if neither a record nor a partial copy shows that the file exists.
func (o *opener) locate(ctx context.Context, id content.ID, needed bool) (download.Options, error) {
	if running, found := o.downloads.Status(id); found && running.File == id {
		o.directory.Hit(id)
		return download.Options{Info: running.Info, Fallback: running.Fallback}, nil
	}
	info, err := o.directory.Request(ctx, id)
	// A holder's report to a new keeper, or of a new file, may be on its way.
	if needed && errors.Is(err, directory.ErrUnknown) && task.Sleep(ctx, 2*fetch.RetryPause) == nil {
		info, err = o.directory.Request(ctx, id)
	}
	switch {
	case err == nil:
		return download.Options{Info: info}, nil
	case !needed:
		o.directory.Hit(id)
		return download.Options{Info: directory.Info{Size: content.UnknownSize}}, nil
	case errors.Is(err, directory.ErrUnknown):
		return download.Options{}, ErrNotFound
	}
	return download.Options{}, fmt.Errorf("%w: %w", ErrUnavailable, err)
}
