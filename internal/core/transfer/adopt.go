package transfer

import (
	"context"
	"errors"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/sublayer"
)

// adoptCall is answered with whether the router has the file, or is fetching it.
const adoptCall = rpc.Method[adoption, bool](rpc.Adopt)

// An adoption asks a router to fetch a file and keep it.
type adoption struct {
	File     content.ID        `cbor:"1,keyasint"`
	Info     directory.Info    `cbor:"2,keyasint"`
	Fallback sublayer.RouterID `cbor:"3,keyasint,omitempty"`
	// HandOff asks only for free room, for a copy of this Worth. Otherwise the
	// router's Policy decides.
	HandOff bool    `cbor:"4,keyasint,omitempty"`
	Worth   float32 `cbor:"5,keyasint,omitempty"`
}

func (e *Engine) askToAdopt(ctx context.Context, router sublayer.RouterID, a adoption) bool {
	ctx, cancel := context.WithTimeout(ctx, stallAfter)
	defer cancel()
	yes, err := adoptCall.Call(ctx, e.Endpoint, router, a)
	return yes && err == nil
}

func (e *Engine) onAdopt(_ context.Context, _ sublayer.RouterID, a adoption) (bool, error) {
	if a.Info.Size < content.UnknownSize || a.Info.Size > content.MaxSize || len(a.Info.Holders) > maxHolders {
		return false, errors.New("the adoption is past a limit")
	}
	o := e.offerOf(a.File, a.Info)
	o.Adopting = true
	p := e.survey(o.File, o.Size)
	if p == nil {
		c, _ := e.Store.Get(o.File) // with no copy, it is not complete
		return c.Complete, nil
	}

	e.mu.Lock()
	defer e.mu.Unlock()
	var d meshcache.Decision
	if !a.HandOff {
		d = e.decide(o, p)
	} else if p.shelf.Short <= 0 {
		d = meshcache.Decision{Class: meshcache.Optional, Worth: float64(a.Worth)}
	}
	if d.Class == 0 || len(e.downloads) >= maxIntakes {
		return false, nil
	}
	// The download must be there before the asker's first want is.
	l := lead{info: a.Info, fallback: a.Fallback, decided: &d}
	download, err := e.join(o.File, a.Info.Size, l)
	if err != nil {
		return false, err
	}
	download.holds++
	return e.start(func() {
		_ = e.fetch(o.File, l) // failing that, the copy stays partial
		e.mu.Lock()
		defer e.mu.Unlock()
		download.holds--
		signal(download.wake)
	}), nil
}

// delegate has a file served by the first of its winners that will keep it, if
// the Policy works so.
func (e *Engine) delegate(ctx context.Context, id content.ID, l *lead) {
	delegator, ok := e.Policy.(meshcache.Delegator)
	if !ok {
		return
	}
	for _, winner := range e.Directory.Winners(id.Position(), delegator.Winners()) {
		if e.askToAdopt(ctx, winner.ID, adoption{File: id, Info: l.info, Fallback: l.fallback}) {
			if winner.ID != e.self {
				l.info.Holders = []directory.Holder{{Router: winner.ID}}
			}
			return
		}
	}
}
