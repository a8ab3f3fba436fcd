package directory

import (
	"bytes"
	"crypto/ed25519"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/mesh/identity"
	"github.com/earshot-mesh/earshot/internal/test/maptest"
	"github.com/earshot-mesh/earshot/replicamgr"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// keeperOf returns router 1, which shares its ring with router 2.
func keeperOf(l *Ledger) (_ *keeper, from func(sublayer.RouterID) asker) {
	ring := NewRing([]Member{{ID: 1}, {ID: 2}})
	k := &keeper{ledger: l, registry: NewRegistry(), allowances: allowances{}, changes: newChanges()}
	return k, func(id sublayer.RouterID) asker { return asker{id, line, ring, start} }
}

func TestAMemberInflatesOnlyByItsAllowance(t *testing.T) {
	for way, inflate := range map[string]func(*keeper, asker) error{
		"look-ups": func(k *keeper, a asker) error {
			_, err := k.onLookup(a, lookupRequest{File: file, Count: true})
			return err
		},
		"hits": func(k *keeper, a asker) error {
			_, err := k.onReport(a, &Report{Hits: []Hits{{File: file, Count: 1 << 31}}})
			return err
		},
		"weights": func(k *keeper, a asker) error {
			_, err := k.onHandOver(a, []Weight{{File: file, Weight: 1e30}})
			return err
		},
	} {
		k, from := keeperOf(ledgerOf(1, 2))
		expect := func(a asker, want float64) {
			t.Helper()
			for range 3 * requestBurst {
				if err := inflate(k, a); err != nil {
					t.Fatal(err)
				}
			}
			if got := k.ledger.entries[file].weight; got != want {
				t.Errorf("after the %s of %v the file weighs %v, want %v", way, a.id, got, want)
			}
		}
		later := from(3)
		later.now = start.Add(time.Minute)
		expect(from(3), requestBurst)
		expect(later, requestBurst+60*requestsPerSecond)
		expect(from(4), 2*requestBurst+60*requestsPerSecond)
		for _, stranger := range []sublayer.RouterID{98, 99} {
			expect(from(stranger), 3*requestBurst+60*requestsPerSecond)
		}
		k.allowances.sweep(start.Add(time.Hour))
		if len(k.allowances) > 0 {
			t.Errorf("an hour on, %v is still kept", k.allowances)
		}
	}
}

func TestTheManagerHearsOnlyKeepers(t *testing.T) {
	_, from := keeperOf(NewLedger())
	g := newManager(nil, 0.667, time.Minute)
	if _, err := g.onReport(from(3), replicamgr.Report{Requests: 1e15, Weight: 1e15}); err == nil {
		t.Error("it heard a router that is no keeper")
	}
	if rule, err := g.onReport(from(2), replicamgr.Report{Files: 1, Weight: 5}); err != nil || rule.Fade != 0 || rule.Weight != 5 {
		t.Errorf("got %+v, %v", rule, err)
	}
}

func TestFalseHoldingsLeaveRoomForOthers(t *testing.T) {
	l, ring := ledgerOf(1, 2), NewRing([]Member{{ID: 1}})
	for round := range 3 {
		invented := make([]Holding, 2*maxEntries)
		for i := range invented {
			invented[i] = Holding{File: content.ID{9, byte(round)}, Size: 1, Pinned: true}
			binary.BigEndian.PutUint32(invented[i].File[2:], uint32(i))
		}
		l.Report(6, &Report{Holdings: invented}, start)
		l.Report(3, &Report{Holdings: []Holding{{File: content.ID{2, byte(round)}, Size: 1}}}, start)
		if len(l.entries) > maxEntries {
			t.Fatalf("the ledger has %d entries", len(l.entries))
		}
		l.EndPeriod(ring, line, start)
	}
	for _, id := range []content.ID{file, {2, 0}, {2, 1}, {2, 2}} {
		if info, _ := l.Describe(id, 1, line, start); info.Copies != 1 {
			t.Errorf("%v was crowded out", id)
		}
	}
}

func TestAFalseSizeIsNotPassedOn(t *testing.T) {
	l := ledgerOf(1, 2)
	l.Report(6, &Report{Holdings: []Holding{{File: file, Size: 5, Pinned: true}}}, start)
	disputed, _ := l.Describe(file, 1, line, start)
	settled, _ := l.Describe(file, 1, routing.NewMap(1, maptest.Grid(5, 1, 0)), start)
	if disputed.Size != content.UnknownSize || settled.Size != 9 {
		t.Errorf("the size is %d with the liar, and %d without", disputed.Size, settled.Size)
	}
}

func TestHoldersThatFailedMakeWay(t *testing.T) {
	const last = MaxHolders + 2
	var liars []sublayer.RouterID
	for id := range sublayer.RouterID(MaxHolders) {
		liars = append(liars, id+2)
	}
	l, m := ledgerOf(1, append(liars, last)...), routing.NewMap(1, maptest.Grid(last, 1, 0))
	first, _ := l.Describe(file, 1, m, start)
	second, _ := l.Describe(file, 1, m, start, liars...)
	if slices.Contains(first.Holders, Holder{Router: last}) || second.Holders[0].Router != last {
		t.Errorf("got %v, and then %v", first.Holders, second.Holders)
	}
}

func keyFrom(seed byte) ed25519.PrivateKey {
	return ed25519.NewKeyFromSeed(bytes.Repeat([]byte{seed}, ed25519.SeedSize))
}

func TestOneSignerCannotFillTheRegistry(t *testing.T) {
	g, long := NewRegistry(), strings.Repeat("x", MaxRecord/2)
	put := func(signer byte, n int) error {
		_, err := g.Put((&Record{Key: fmt.Sprint("name/", long, n), Version: 1}).Sign(keyFrom(signer)), start)
		return err
	}
	n := 0
	for put(1, n) == nil && n < maxRegistry/len(long) {
		n++
	}
	if err := put(2, n); err != nil || g.nameBytes < maxRegistry*9/10 {
		t.Errorf("after %d bytes of one signer's names, another's got %v", g.nameBytes, err)
	}
}

func TestOnlyItsSignerSettlesATie(t *testing.T) {
	k, from := keeperOf(NewLedger())
	unanswered, acknowledged := Record{Key: "name/a", Version: 2, File: content.ID{1}}, Record{Key: "name/a", Version: 2, File: content.ID{2}}
	first, second := unanswered.Sign(keyFrom(1)), acknowledged.Sign(keyFrom(1))
	signer := identity.RouterID(acknowledged.Signer)
	for i, step := range []struct {
		from        sublayer.RouterID
		offer, want Signed
	}{{signer, first, first}, {3, second, first}, {signer, second, second}, {3, first, second}} {
		if standing, err := k.onPut(from(step.from), step.offer); err != nil || !bytes.Equal(standing, step.want) {
			t.Errorf("step %d: the wrong record stands, or %v", i, err)
		}
	}
}
