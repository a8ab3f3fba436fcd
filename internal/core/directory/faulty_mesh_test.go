package directory_test

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/cbor"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
	"github.com/earshot-mesh/earshot/sublayer"
)

func TestAMemberCannotSignAnothersName(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := nodetest.New(t)
		routers, data := m.StartGrid(3, 2, 1), nodetest.Bytes(1, 5000)
		owner, thief := routers[0], routers[5]
		owner.Publish("file", data)
		theirs := thief.Publish("other", nodetest.Bytes(2, 5000))
		for version := range uint64(100) {
			r := directory.Record{Key: "name/file", File: theirs.ID, Size: theirs.Size, Version: 1 + version, Withdrawn: version%2 == 1}
			asItself := r.Sign(thief.Identity.Key)
			r.Signer = owner.Identity.Key.Public().(ed25519.PublicKey)
			asTheOwner := slices.Concat(asItself[:ed25519.SignatureSize], cbor.Encode(r))
			for _, s := range []directory.Signed{asItself, asTheOwner} {
				if standing, _ := thief.Directory.Put(t.Context(), s); bytes.Equal(standing, s) {
					t.Fatalf("the keeper took %+v", r)
				}
			}
		}
		time.Sleep(15 * time.Second)
		records := 0
		for _, r := range routers {
			r.Expect("/files/file", data)
			records += r.Status().Keeper.Records
		}
		if records > 2*len(routers) {
			t.Errorf("two names take %d records", records)
		}
	})
}

// heldBy returns a file's id, and the index of its keeper, once the
// reader has a copy. The keeper is neither the reader nor the publisher.
func heldBy(t *testing.T, routers []*nodetest.Router, publisher, reader int) (id content.ID, keeper int) {
	t.Helper()
	time.Sleep(10 * time.Second) // for the ring to come to rest
	for seed := range byte(100) {
		data := nodetest.Bytes(seed, 5000)
		id = routers[publisher].Publish("file", data).ID
		keeper = slices.IndexFunc(routers, func(r *nodetest.Router) bool { return r.Identity.ID == r.Directory.Keeper(id.Position()) })
		if keeper != publisher && keeper != reader {
			routers[reader].Expect("/content/"+id.String(), data)
			time.Sleep(5 * time.Second)
			return id, keeper
		}
	}
	t.Fatal("two routers keep every key")
	return id, keeper
}

func expectTrueCount(t *testing.T, routers []*nodetest.Router, id content.ID) {
	t.Helper()
	copies := 0
	for _, r := range routers {
		if c, _ := r.Store.Get(id); c.Complete {
			copies++
		}
	}
	if info, err := routers[0].Directory.Describe(t.Context(), id); err != nil || info.Copies != copies {
		t.Errorf("there are %d copies, but the keeper says %+v, %v", copies, info, err)
	}
}

func TestAKeeperThatWasAwayLearnsThatACopyWent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := nodetest.New(t, "--policy", "paper")
		routers := m.StartGrid(3, 2, 1)
		id, keeper := heldBy(t, routers, 0, 5)
		for n := range routers {
			m.Join(keeper, n, 0)
		}
		time.Sleep(30 * time.Second)
		if err := routers[5].Store.Remove(id); err != nil {
			t.Fatal(err)
		}
		time.Sleep(time.Second)
		m.Grid(3, 2, 1)
		time.Sleep(30 * time.Second)
		expectTrueCount(t, routers, id)
	})
}

func TestACopyCountsAgainIfConsentToEvictItWasLost(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := nodetest.New(t, "--policy", "paper")
		routers := m.StartGrid(3, 2, 1)
		id, _ := heldBy(t, routers, 0, 5)
		ctx, giveUp := context.WithCancel(t.Context())
		m.SetTap(func(_, _ int, b []byte) bool {
			if f := new(sublayer.Frame); f.Parse(b) == nil && f.Kind == sublayer.KindCall && f.Route.Last() == routers[5].Identity.ID {
				giveUp()
			}
			return true
		})
		outbid, _ := routers[5].Directory.Outbid(ctx, id, 1e30)
		if c, _ := routers[5].Store.Get(id); !c.Complete || outbid {
			t.Fatalf("the answer about %+v was not lost", c)
		}
		time.Sleep(5 * time.Second)
		expectTrueCount(t, routers, id)
	})
}

func TestAFloodOfLookUpsDoesNotMakeOtherFilesCold(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		routers := nodetest.New(t, "--period", "5s").StartGrid(3, 1, 1)
		wanted, puffed := routers[0].Publish("wanted", []byte("a")), routers[0].Publish("puffed", []byte("b"))
		time.Sleep(10 * time.Second)
		// One router asks twice a second, and another fifty times as often.
		for n := range 6000 {
			time.Sleep(10 * time.Millisecond)
			asker, id := routers[1], puffed.ID
			if n%50 == 0 {
				asker, id = routers[2], wanted.ID
			}
			if _, err := asker.Directory.Request(t.Context(), id); err != nil {
				t.Fatal(err)
			}
		}
		info, err := routers[0].Directory.Describe(t.Context(), wanted.ID)
		t.Log("p =", info.Popularity)
		if err != nil || info.Popularity < 0.3 || info.Popularity > 0.7 {
			t.Errorf("want the two routers to count alike; got %+v, %v", info, err)
		}
	})
}
