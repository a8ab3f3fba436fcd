package directory

import (
	"context"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory/dicas"
	"github.com/earshot-mesh/earshot/sublayer"
)

type searchRequest struct {
	File content.ID `cbor:"1,keyasint"`
	// Forwards is how many routers it has visited since the asker.
	Forwards uint8 `cbor:"2,keyasint"`
}

type searchReply struct {
	Info Info `cbor:"1,keyasint"`
	// Age is the milliseconds since the keeper gave it.
	Age uint32 `cbor:"2,keyasint,omitempty"`
}

func (d *Directory) onSearch(ctx context.Context, _ sublayer.RouterID, r searchRequest) (searchReply, error) {
	return d.search(ctx, r)
}

// search is Request by DiCAS: from this router's cache, or the next match's, or
// else the ring. Whoever answers counts the request.
func (d *Directory) search(ctx context.Context, r searchRequest) (searchReply, error) {
	d.mu.Lock()
	info, age, hit := d.answers.Get(r.File, time.Now())
	if hit {
		d.cachedAnswers++
	}
	d.mu.Unlock()
	if hit {
		d.News.Hit(r.File)
		info.Holders = slices.Clone(info.Holders)
		return searchReply{info, uint32(age.Milliseconds())}, nil
	}

	reply, err := d.forward(ctx, r)
	if err == nil && len(reply.Info.Holders) > 0 && dicas.Matches(d.Map().Self(), r.File.Position()) {
		kept := reply.Info
		// A deficit is reserved for one router, and must not send others to meet it.
		kept.Holders, kept.Deficit = slices.Clone(kept.Holders), min(kept.Deficit, 0)
		d.mu.Lock()
		defer d.mu.Unlock()
		d.answers.Put(r.File, kept, time.Duration(reply.Age)*time.Millisecond, time.Now())
	}
	return reply, err
}

func (d *Directory) forward(ctx context.Context, r searchRequest) (searchReply, error) {
	m, o := d.Overlay()
	q := dicas.Query{Position: r.File.Position(), Keeper: d.Keeper(r.File.Position()), Forwards: int(r.Forwards)}
	if next, ok := q.Next(m, o, m.Self()); ok && d.Trust.Trusted(next) {
		ctx, cancel := context.WithTimeout(ctx, askNextAfter)
		defer cancel()
		if reply, err := call(ctx, d, searchCall, next, searchRequest{r.File, r.Forwards + 1}); err == nil && reply.Info.bound() {
			return reply, nil
		}
	}
	info, err := d.lookup(ctx, lookupRequest{File: r.File, Count: true})
	return searchReply{Info: info}, err
}
