package meshcache

import (
	"math"
	"reflect"
	"testing"

	"github.com/earshot-mesh/earshot/internal/test/maptest"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

func TestPaperTable(t *testing.T) {
	full := func(copies ...Copy) Shelf { return Shelf{Capacity: 100, Short: 10, Copies: copies} }
	cheap, dear := Copy{Class: Optional, Bytes: 10, Worth: 0.5}, Copy{Class: Optional, Bytes: 10, Worth: 1}
	small := Copy{Class: Optional, Bytes: 5}
	busy, idle := Copy{Class: Demand, Bytes: 10, Uploads: 9}, Copy{Class: Demand, Bytes: 10, Uploads: 1}
	room, all := Shelf{Capacity: 100}, math.Inf(1)
	// The newcomer's access cost is 0.5 × 2 hops.
	optional, demand := Decision{Class: Optional, Worth: 1, Outbids: 1}, Decision{Class: Demand, Worth: 1, Outbids: all}
	for name, c := range map[string]struct {
		via              Via
		deficit, counter int
		shelf            Shelf
		want             Decision
	}{
		"no deficit, room":         {Requested, 0, 1, room, optional},
		"no deficit, cheaper copy": {Requested, -1, 0, full(cheap), optional},
		"no deficit, dear copy":    {Requested, 0, 0, full(dear), Decision{}},
		"no deficit, demand only":  {Requested, 0, 0, full(idle), Decision{}},
		"two victims":              {Requested, 0, 0, full(small, small), optional},
		"second victim too dear":   {Requested, 0, 0, full(small, dear), Decision{}},
		"deficit, room":            {Requested, 1, 1, room, demand},
		"deficit, relay took it":   {Requested, 1, 1, full(cheap), Decision{Promote: true}},
		"deficit, optional copy":   {Requested, 1, 0, full(dear, idle), demand},
		"deficit, demand only":     {Requested, 1, 0, full(busy, idle), Decision{Class: Demand, Worth: 1, Outbids: all, Short: 10, Evict: []Copy{idle, busy}}},
		"larger than the cache":    {Requested, 1, 0, Shelf{Capacity: 5, Short: 5}, Decision{}},
		"relay, counter 0":         {Relayed, 1, 0, room, optional},
		"relay, counter raised":    {Relayed, 1, 1, room, Decision{}},
	} {
		o := Offer{
			Size: 10, Via: c.via, Deficit: c.deficit, Counter: c.counter, Popularity: 0.5,
			Holders: []sublayer.RouterID{1}, Map: routing.NewMap(3, maptest.Grid(4, 1, 100)),
		}
		if got := (paper{}).Decide(o, c.shelf); !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s: got %+v, want %+v", name, got, c.want)
		}
	}
}

func TestNearbyBystandersTakeOneCopyInTurns(t *testing.T) {
	adverts, winners := maptest.Grid(4, 2, 100), map[sublayer.RouterID]int{}
	for file := range byte(60) {
		copies := 0
		for self := sublayer.RouterID(5); self <= 7; self++ {
			o := Offer{File: ID{file}, Size: 10, Via: Overheard, Popularity: 1, Route: sublayer.Route{1, 2, 3, 4}, Map: routing.NewMap(self, adverts)}
			if (paper{}).Decide(o, Shelf{Capacity: 100}).Class == Optional {
				copies++
				winners[self]++
			}
		}
		if copies != 1 {
			t.Errorf("%d bystanders took file %d", copies, file)
		}
	}
	if len(winners) != 3 {
		t.Errorf("the copies went to %v", winners)
	}
}
