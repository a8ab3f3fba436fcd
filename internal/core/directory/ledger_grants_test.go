package directory

import (
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/test/maptest"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// auctioned is a file of 1 MiB at one end of a line of nine, asked for once.
func auctioned() (*Ledger, *routing.Map, content.ID, time.Time) {
	l, m, id, now := NewLedger(), routing.NewMap(1, maptest.Grid(9, 1, 0)), content.ID{1}, time.Unix(1, 0)
	l.Report(1, &Report{Holdings: []Holding{{File: id, Size: 1 << 20, Pinned: true}}, Hits: []Hits{{File: id, Count: 1}}}, now)
	return l, m, id, now
}

func TestTheBestClaimIsGrantedFirst(t *testing.T) {
	l, m, id, now := auctioned()
	bid := func(router sublayer.RouterID, price, cost float64) Bid {
		return Bid{router, 1 << 20, meshcache.Claim{Price: price, Cost: cost}}
	}
	grants := l.Grant(id, []Bid{bid(5, 1, 0), bid(9, 1, 0), bid(7, 1, 0), bid(3, 0, 0), bid(8, 0, 3)}, m, now)
	for i, want := range []bool{false, false, true, true, false} {
		if (grants[i] != nil) != want {
			t.Errorf("claim %d was granted: %v", i, grants[i])
		}
	}
	if later := l.Grant(id, []Bid{bid(6, 1, 0)}, m, now); later[0] != nil {
		t.Error("a copy that had been granted was not counted")
	}
	if lapsed := l.Grant(id, []Bid{bid(6, 1, 0)}, m, now.Add(2*reserveFor)); lapsed[0] == nil {
		t.Error("a grant that came to nothing still counts")
	}
}

func TestOnlyAGreaterSavingOutbidsACopy(t *testing.T) {
	l, m, id, now := auctioned()
	l.Report(7, &Report{Holdings: []Holding{{File: id, Size: 1 << 20}}}, now)
	l.entries[id].target = 2
	refusal := l.Outbid(id, 7, 3, m, now)
	if refusal == nil || refusal.Hops != 6 || refusal.Gain < 2 || refusal.Gain > 3 {
		t.Fatalf("a bid of 3 for a copy that its target calls for got %+v", refusal)
	}
	if l.Outbid(id, 7, 1.6*float64(refusal.Gain), m, now) != nil {
		t.Error("a clearly greater saving was refused")
	}
	if info, _ := l.Describe(id, 1, m, now); info.Copies != 1 {
		t.Errorf("the keeper still counts %d copies", info.Copies)
	}
}
