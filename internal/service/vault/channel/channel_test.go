package channel

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"errors"
	"log/slog"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/crypto/chacha20poly1305"

	"github.com/earshot-mesh/earshot/internal/mesh/identity"
	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/internal/test/meshtest"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

const echoCall = Method[string, string](79)

func keyOf(n int) ed25519.PrivateKey {
	return ed25519.NewKeyFromSeed(bytes.Repeat([]byte{byte(n)}, ed25519.SeedSize))
}

func idOf(n int) sublayer.RouterID { return identity.RouterID(keyOf(n).Public().(ed25519.PublicKey)) }

// line runs three routers in a line, which echo or refuse.
func line(t *testing.T) (air *meshtest.Air, channels []*Channel) {
	air, meshKey := meshtest.NewAir(1), sublayer.NewKey()
	air.Grid(3, 1, 1)
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	for n := range 3 {
		epoch := rand.Uint32()
		layer := sublayer.New(sublayer.Config{ID: idOf(n), Epoch: epoch, Key: meshKey, Conn: air.Port(n, nil)})
		router := routing.New(layer, routing.Config{
			ID: idOf(n), Epoch: epoch, Log: slog.New(slog.DiscardHandler), Profile: routing.Profile{PublicKey: keyOf(n).Public().(ed25519.PublicKey)},
		})
		router.SetRadios([]routing.Radio{{Interface: meshtest.Interface}})
		c := New(rpc.New(layer, router.Map), router.Map, keyOf(n))
		echoCall.Handle(c, func(_ context.Context, _ sublayer.RouterID, text string) (string, error) {
			if strings.HasPrefix(text, "!") {
				return "", errors.New(text)
			}
			return text, nil
		})
		running.Go(func() { router.Run(t.Context()) })
		running.Go(func() { _ = layer.Run(t.Context()) })
		channels = append(channels, c)
	}
	meshtest.Await(t, time.Minute, "the ends see each other", func() bool {
		return len(channels[0].maps().Routers()) == 3 && len(channels[2].maps().Routers()) == 3
	})
	return air, channels
}

func TestTheAirCarriesNeitherRequestsNorRepliesNorErrors(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		air, channels := line(t)
		const secret = "the patient's name"
		var heard []byte
		air.SetTap(func(_, _ int, datagram []byte) bool { heard = append(heard, datagram...); return true })
		long := strings.Repeat(secret, 200)
		if got, err := echoCall.Call(t.Context(), channels[0], idOf(2), long); err != nil || got != long {
			t.Errorf("the echo has %d bytes: %v", len(got), err)
		}
		if _, err := echoCall.Call(t.Context(), channels[0], idOf(2), "!"+secret); !errors.Is(err, rpc.RemoteError("!"+secret)) {
			t.Errorf("the refusal is %v", err)
		}
		air.SetTap(nil)
		if len(heard) < 4*len(long) || bytes.Contains(heard, []byte(secret)) {
			t.Errorf("the %d bytes on the air are too few, or show the secret", len(heard))
		}
	})
}

func TestAForgottenSessionIsOpenedAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, channels := line(t)
		for range 2 {
			if _, err := echoCall.Call(t.Context(), channels[0], idOf(2), "hello"); err != nil {
				t.Fatal(err)
			}
			channels[2].mu.Lock()
			channels[2].incoming = newSessions[sessionID]()
			channels[2].mu.Unlock()
		}
	})
}

func TestARouterMustHaveTheKeyOfItsID(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, channels := line(t)
		channels[1].key = keyOf(9)
		for _, ends := range [][2]int{{0, 1}, {1, 0}} {
			if _, err := echoCall.Call(t.Context(), channels[ends[0]], idOf(ends[1]), ""); err == nil || !strings.Contains(err.Error(), "false signature") {
				t.Errorf("a call from %d to %d gave %v", ends[0], ends[1], err)
			}
		}
	})
}

func TestAnEnvelopeOpensOnlyForWhatItIsBoundTo(t *testing.T) {
	aead, _ := chacha20poly1305.NewX(make([]byte, chacha20poly1305.KeySize))
	var text string
	if seal(aead, "a", []byte{1}).open(aead, &text, []byte{1}) != nil || text != "a" {
		t.Error("it does not open")
	}
	if seal(aead, "a", []byte{1}).open(aead, &text, []byte{2}) == nil || (envelope{}).open(aead, &text, nil) == nil {
		t.Error("it opens for another call, or with no nonce")
	}
}

func TestTheOldestSessionGoesFirst(t *testing.T) {
	table, now := newSessions[int](), time.Now()
	for n := range maxSessions + 2 {
		table.put(n, &session{opened: now.Add(time.Duration(n))})
	}
	if table.table.Len() != maxSessions || table.get(0) != nil || table.get(1) != nil {
		t.Errorf("%d sessions are left, and the first two are %v and %v", table.table.Len(), table.get(0), table.get(1))
	}
}
