package vault

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"io"
	"log/slog"
	"testing"
	"testing/synctest"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/mesh/identity"
	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/internal/service/vault/channel"
	"github.com/earshot-mesh/earshot/internal/service/vault/share"
	"github.com/earshot-mesh/earshot/internal/service/vault/steward"
	"github.com/earshot-mesh/earshot/internal/test/meshtest"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A bench is four vaults in a line whose loops do not run, so that the test can
// be their steward, and after them a mock holder that answers with corrupt blocks.
type bench struct {
	vaults []*Vault
	mock   sublayer.RouterID
	lies   int
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newBench(t *testing.T) *bench {
	b, air, meshKey, log := new(bench), meshtest.NewAir(1), sublayer.NewKey(), slog.New(slog.DiscardHandler)
	air.Grid(5, 1, 1)
	for n := range 5 {
		public, key, err := ed25519.GenerateKey(nil)
		check(t, err)
		id, quota := identity.RouterID(public), int64(min(4-n, 1))<<20
		layer := sublayer.New(sublayer.Config{ID: id, Epoch: 1, Key: meshKey, Conn: air.Port(n, nil)})
		router := routing.New(layer, routing.Config{ID: id, Epoch: 1, Log: log, Profile: routing.Profile{PublicKey: public, Vault: quota}})
		router.SetRadios([]routing.Radio{{Interface: meshtest.Interface}})
		if endpoint := rpc.New(layer, router.Map); n < 4 {
			v, err := New(Config{Endpoint: endpoint, Map: router.Map, Key: key, Dir: t.TempDir(), Quota: quota, Rate: 1 << 20, Period: time.Minute, Log: log})
			check(t, err)
			b.vaults = append(b.vaults, v)
		} else {
			b.mock = id
			readCall.Handle(channel.New(endpoint, router.Map, key), func(context.Context, sublayer.RouterID, readRequest) (share.Block, error) {
				b.lies++
				return share.Block{Data: make([]byte, share.BlockSize)}, nil
			})
		}
		go router.Run(t.Context())
		go layer.Run(t.Context()) //nolint:errcheck // the test's calls would fail
	}
	t.Cleanup(func() { time.Sleep(time.Second) }) // for the routers to stop
	for _, v := range b.vaults {
		meshtest.Await(t, time.Minute, "the map is whole", func() bool { return len(v.network.currentMap().Routers()) == 5 })
	}
	return b
}

// put stores 2 of 3, and returns the vault that has no share.
func (b *bench) put(t *testing.T, data []byte) (c share.Capability, l location, free *Vault) {
	c, _, err := b.vaults[0].Writer.Put(t.Context(), Draft{Reader: bytes.NewReader(data), Size: -1, Scheme: share.Scheme{Need: 2, Shares: 3}})
	check(t, err)
	l, err = b.vaults[0].network.locate(t.Context(), locateRequest{File: c.ID()})
	check(t, err)
	for _, v := range b.vaults {
		if v.Status().Shares == 0 {
			free = v
		}
	}
	return c, l, free
}

func TestAShareGoesOnlyWhenACopyIsDurable(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, data := newBench(t), bytes.Repeat([]byte("record"), 9000)
		c, l, free := b.put(t, data)
		pair := []steward.Holder{l.holders[0], {Router: free.network.currentMap().Self(), Index: l.holders[0].Index}}
		drop := func(_ int, h steward.Holder) error {
			return free.stewardship.send(t.Context(), l.File, steward.Order{Verb: steward.Drop, To: h.Router, Manifest: l.Manifest, Holders: append(pair[1:2:2], l.holders...)})
		}
		if drop(0, pair[0]) == nil {
			t.Fatal("a holder dropped the only copy of its share")
		}

		check(t, free.fetcher.fetch(t.Context(), fetchOrder{l.Manifest, pair[1].Index, l.holders}))
		if s := free.Status(); s.SharesCopied != 1 || s.SharesRebuilt != 0 {
			t.Errorf("a move showed its receiver other shares: %+v", s)
		}
		// Two stewards that disagree each name the other's copy as the one that stays.
		dropped := together(pair, drop).successes()
		if dropped == 0 && drop(0, pair[0]) == nil {
			dropped++
		}
		if dropped != 1 {
			t.Errorf("%d of the two copies were dropped", dropped)
		}
		var got bytes.Buffer
		if err := free.Reader.Get(t.Context(), c, 0, func(api.VaultVersion, []api.VaultOther) io.Writer { return &got }); err != nil || !bytes.Equal(got.Bytes(), data) {
			t.Errorf("read %d bytes: %v", got.Len(), err)
		}
	})
}

func TestACorruptShareBlockIsRefusedAndAnotherFound(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBench(t)
		_, l, free := b.put(t, make([]byte, 50_000))
		lost := l.holders[0].Index
		l.holders[0].Router = b.mock
		// The store takes the share only if it has the manifest's root.
		check(t, free.fetcher.fetch(t.Context(), fetchOrder{l.Manifest, lost, l.holders}))
		if b.lies == 0 || free.Status().SharesRebuilt != 1 {
			t.Errorf("after %d wrong blocks, the status is %+v", b.lies, free.Status())
		}
	})
}
