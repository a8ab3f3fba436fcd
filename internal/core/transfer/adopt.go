package transfer

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/admission"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/transfer/download"
	"github.com/earshot-mesh/earshot/internal/core/transfer/fetch"
	"github.com/earshot-mesh/earshot/internal/core/transfer/wire"
	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/routing"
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
	// router's policy decides.
	HandOff bool    `cbor:"4,keyasint,omitempty"`
	Worth   float32 `cbor:"5,keyasint,omitempty"`
}

// An adopter asks other routers to adopt files, and answers when they ask.
type adopter struct {
	endpoint  *rpc.Endpoint
	meshMap   func() *routing.Map
	period    time.Duration
	admission *admission.Controller
	downloads *download.Manager
	begun     <-chan int64 // the size of each new copy

	handOffs atomic.Uint64
}

// ask is a baseline.Adopter.
func (a *adopter) ask(ctx context.Context, router sublayer.RouterID, id content.ID, info directory.Info, fallback sublayer.RouterID) bool {
	return a.call(ctx, router, adoption{File: id, Info: info, Fallback: fallback})
}

func (a *adopter) call(ctx context.Context, router sublayer.RouterID, request adoption) bool {
	ctx, cancel := context.WithTimeout(ctx, fetch.StallAfter)
	defer cancel()
	yes, err := adoptCall.Call(ctx, a.endpoint, router, request)
	return yes && err == nil
}

func (a *adopter) onAdopt(_ context.Context, _ sublayer.RouterID, r adoption) (bool, error) {
	if r.Info.Size < content.UnknownSize || r.Info.Size > content.MaxSize || len(r.Info.Holders) > wire.MaxHolders {
		return false, errors.New("the adoption is past a limit")
	}
	o := admission.OfferOf(r.File, r.Info, a.meshMap())
	o.Adopting = true
	survey := a.admission.Survey(o.File, o.Size)
	var d meshcache.Decision
	if r.HandOff {
		d = survey.DecideHandOff(float64(r.Worth))
	} else {
		d = a.admission.Decide(o, survey)
	}
	if d.Class == 0 {
		return survey.Copy.Complete, nil
	}
	return a.downloads.Adopt(o.File, download.Options{Info: r.Info, Fallback: r.Fallback, Decision: &d})
}

// guardLastCopies hands the mesh's last copy of a file to a neighbour with room, as
// soon as it is next to be evicted. Once a newcomer's chunks are passing, it is too late.
func (a *adopter) guardLastCopies(ctx context.Context) {
	size := int64(content.ChunkSize) // the next newcomer is taken to be like the last
	for {
		select {
		case <-ctx.Done():
			return
		case size = <-a.begun:
		case <-time.After(a.period):
		}
		if c, found := a.admission.Endangered(size); found {
			a.handOff(ctx, c)
		}
	}
}

func (a *adopter) handOff(ctx context.Context, c meshcache.Copy) {
	m := a.meshMap()
	info := directory.Info{Size: c.Size, Holders: []directory.Holder{{Router: m.Self()}}}
	for _, l := range m.Links(m.Self()) {
		if a.call(ctx, l.To, adoption{File: c.ID, Info: info, HandOff: true, Worth: float32(c.Worth)}) {
			a.handOffs.Add(1)
			return
		}
	}
}
