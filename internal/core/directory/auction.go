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

// auctionFor is how long a keeper waits for more claims to a file. All the routers that
// hear one transfer hear it within a few frames of each other.
const auctionFor = 20 * time.Millisecond

// auctions gather the claims to a file that come close together, so that a copy goes to
// the router where it saves most, and not to the one that asked first. Their number is
// bounded by the calls that a router serves at once.
type auctions struct {
	decide func(content.ID, []Bid) []*Grant

	mu   sync.Mutex
	open map[content.ID]*auction
}

// An auction is the claims to one file that are decided together.
type auction struct {
	bids    []Bid
	grants  []*Grant // one for each bid, once decided is closed
	decided chan struct{}
}

func newAuctions(decide func(content.ID, []Bid) []*Grant) *auctions {
	return &auctions{decide: decide, open: map[content.ID]*auction{}}
}

func (all *auctions) handle(e *rpc.Endpoint) { claimCall.Handle(e, all.onClaim) }

// onClaim joins a file's auction and waits for its end. The first claim runs it.
func (all *auctions) onClaim(_ context.Context, from sublayer.RouterID, r claimRequest) (*Grant, error) {
	if r.Size <= 0 || r.Size > content.MaxSize {
		return nil, errors.New("no file has that size")
	}
	a, place := all.join(r.File, Bid{from, r.Size, meshcache.Claim{Price: float64(r.Price), Cost: float64(r.Cost)}})
	if place == 0 {
		// The other claims wait on this one, so it sits out the wait even if its call ends.
		time.Sleep(auctionFor)
		all.close(r.File)
		a.grants = all.decide(r.File, a.bids)
		close(a.decided)
	}
	<-a.decided
	return a.grants[place], nil
}

// join adds a bid to a file's auction, and returns its place among the bids.
func (all *auctions) join(id content.ID, b Bid) (_ *auction, place int) {
	all.mu.Lock()
	defer all.mu.Unlock()
	a := all.open[id]
	if a == nil {
		a = &auction{decided: make(chan struct{})}
		all.open[id] = a
	}
	a.bids = append(a.bids, b)
	return a, len(a.bids) - 1
}

// close makes the next claim to a file start a new auction.
func (all *auctions) close(id content.ID) {
	all.mu.Lock()
	defer all.mu.Unlock()
	delete(all.open, id)
}
