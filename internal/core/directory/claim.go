package directory

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	claimCall  = rpc.Method[claimRequest, *Grant](rpc.Claim)    // nil: refused
	outbidCall = rpc.Method[outbidRequest, *Advice](rpc.Outbid) // nil: the copy may go

	// auctionFor is how long a keeper waits for more claims to a file. All who hear
	// one transfer hear it within a few frames of each other.
	auctionFor = 20 * time.Millisecond
)

type claimRequest struct {
	File  content.ID `cbor:"1,keyasint"`
	Size  int64      `cbor:"2,keyasint"`
	Price float32    `cbor:"3,keyasint,omitempty"`
	Cost  float32    `cbor:"4,keyasint,omitempty"`
}

type outbidRequest struct {
	File content.ID `cbor:"1,keyasint"`
	Bid  float32    `cbor:"2,keyasint"`
}

// Claim asks a file's keeper for leave to keep a copy, and returns nil if it is
// refused.
func (d *Directory) Claim(ctx context.Context, id content.ID, size int64, c meshcache.Claim) (*Grant, error) {
	return call(ctx, d, claimCall, d.Keeper(id.Position()), claimRequest{id, size, float32(c.Price), float32(c.Cost)})
}

// Outbid asks a file's keeper whether this router's copy may go for one that is
// worth bid. Silence is no. A refusal may come with the figures that we lacked.
func (d *Directory) Outbid(ctx context.Context, id content.ID, bid float64) (approved bool, _ *Advice) {
	refusal, err := call(ctx, d, outbidCall, d.Keeper(id.Position()), outbidRequest{id, float32(bid)})
	if err != nil {
		d.stillHeld(id)
	}
	if refusal != nil && refusal.File == id {
		return false, refusal
	}
	return err == nil && refusal == nil, nil
}

// Known drops the news that a copy has gone, since its keeper let it go.
func (n *News) Known(id content.ID) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.holdings[id].Gone {
		delete(n.holdings, id)
	}
}

// Winners returns the first k winners of a position.
func (d *Directory) Winners(position uint32, k int) []Member {
	_, ring := d.view()
	return ring.Winners(position, k)
}

// An auction is the claims to one file that are decided together.
type auction struct {
	bids   []Bid
	grants []*Grant
	closed chan struct{}
}

// auctions are bounded by the calls that a router serves at once.
type auctions struct {
	mu   sync.Mutex
	open map[content.ID]*auction
}

func (d *Directory) answerPlacement() {
	all := &auctions{open: map[content.ID]*auction{}}
	claimCall.Handle(d.Endpoint, func(_ context.Context, from sublayer.RouterID, r claimRequest) (*Grant, error) {
		if r.Size <= 0 || r.Size > content.MaxSize {
			return nil, errors.New("no file has that size")
		}
		return all.bid(d, r.File, Bid{from, r.Size, meshcache.Claim{Price: float64(r.Price), Cost: float64(r.Cost)}}), nil
	})
	answer(d, outbidCall, func(c caller, r outbidRequest) (*Advice, error) {
		return d.ledger.Outbid(r.File, c.id, float64(r.Bid), c.m, c.now), nil
	})
}

// bid joins a file's auction and waits for its end. The first to bid runs it.
func (all *auctions) bid(d *Directory, id content.ID, b Bid) *Grant {
	all.mu.Lock()
	a := all.open[id]
	if a == nil {
		a = &auction{closed: make(chan struct{})}
		all.open[id] = a
	}
	place := len(a.bids)
	a.bids = append(a.bids, b)
	all.mu.Unlock()

	if place == 0 {
		time.Sleep(auctionFor)
		all.mu.Lock()
		delete(all.open, id)
		all.mu.Unlock()
		d.mu.Lock()
		a.grants = d.ledger.Grant(id, a.bids, d.Map(), time.Now())
		d.mu.Unlock()
		close(a.closed)
	}
	<-a.closed
	return a.grants[place]
}
