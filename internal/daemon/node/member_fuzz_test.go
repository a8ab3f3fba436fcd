package node_test

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"io"
	"log/slog"
	"sync"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/cbor"
	"github.com/earshot-mesh/earshot/internal/mesh/identity"
	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/internal/service/vault/channel"
	"github.com/earshot-mesh/earshot/internal/service/vault/share"
	"github.com/earshot-mesh/earshot/internal/test/meshtest"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
	"github.com/earshot-mesh/earshot/internal/test/wiretest"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// The vault's calls have these numbers, and travel encrypted.
const firstSealed, lastSealed = 49, 79

// A member has the mesh key and an identity, and says whatever it is given.
type member struct {
	id       sublayer.RouterID
	layer    *sublayer.Layer
	router   *routing.Router
	endpoint *rpc.Endpoint
	channel  *channel.Channel
}

func startMember(f *testing.F, mesh *nodetest.Mesh, port int) *member {
	key := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	public := key.Public().(ed25519.PublicKey)
	m := &member{id: identity.RouterID(public)}
	m.layer = sublayer.New(sublayer.Config{ID: m.id, Epoch: 1, Key: mesh.Key(), Conn: mesh.Port(port, nil)})
	m.router = routing.New(m.layer, routing.Config{ID: m.id, Epoch: 1, Log: slog.New(slog.DiscardHandler), Profile: routing.Profile{PublicKey: public}})
	m.router.SetRadios([]routing.Radio{{Interface: meshtest.Interface}})
	m.endpoint = rpc.New(m.layer, m.router.Map)
	m.channel = channel.New(m.endpoint, m.router.Map, key)
	var running sync.WaitGroup
	ctx := f.Context()
	running.Go(func() { m.router.Run(ctx) })
	running.Go(func() { _ = m.layer.Run(ctx) }) // a Port fails only when it is closed
	f.Cleanup(running.Wait)
	return m
}

// say sends a frame, or makes a call, and waits a little for it to be handled.
// Errors are what most inputs deserve.
func (m *member) say(ctx context.Context, route sublayer.Route, kind sublayer.Kind, method uint8, body []byte) {
	ctx, cancel := context.WithTimeout(ctx, 200*time.Millisecond)
	defer cancel()
	var request cbor.Raw
	switch {
	case kind != sublayer.KindCall || cbor.Decode(body, &request) != nil:
		segment := sublayer.Segment{Count: 1, Size: int64(method)}
		_ = m.layer.Send(&sublayer.Frame{Kind: max(kind, sublayer.KindData), Route: route, Segment: segment, Body: body})
		_, _ = rpc.Method[bool, bool](0).Call(ctx, m.endpoint, route.Last(), true) // its refusal follows the frame
	case method >= firstSealed && method <= lastSealed:
		_, _ = channel.Method[cbor.Raw, cbor.Raw](method).Call(ctx, m.channel, route.Last(), request)
	default:
		_, _ = rpc.Method[cbor.Raw, cbor.Raw](method).Call(ctx, m.endpoint, route.Last(), request)
	}
}

// FuzzMember sends control messages to the handlers of two whole routers, of which
// the first relays too. They live on from input to input, so a failure may be the
// work of an earlier one.
func FuzzMember(f *testing.F) {
	for _, kind := range []sublayer.Kind{sublayer.KindData, sublayer.KindMap, sublayer.KindWant, sublayer.KindCall} {
		for _, frame := range wiretest.Frames(f, kind) {
			if kind == sublayer.KindCall {
				f.Add(uint8(kind), frame.Body[1], true, frame.Body[wiretest.CallHeader:])
			} else {
				f.Add(uint8(kind), uint8(0), true, frame.Body)
			}
		}
	}
	for method := range uint8(128) {
		f.Add(uint8(sublayer.KindCall), method, false, cbor.Encode(map[int]any{}))
		if method >= firstSealed && method <= lastSealed {
			f.Add(uint8(sublayer.KindCall), method, false, cbor.Encode(map[int]any{1: share.ID{1}, 2: share.Version(1), 3: -1, 4: []byte{1}}))
		}
	}

	mesh := nodetest.New(f, "--period", "100ms")
	mesh.Grid(3, 1, 1)
	m, near, far := startMember(f, mesh, 0), mesh.Start(1), mesh.Start(2)
	meshtest.Await(f, time.Minute, "the maps are whole", func() bool {
		return len(m.router.Map().Routers()) == 3 && len(far.Router.Map().Routers()) == 3
	})
	file := far.Publish(wiretest.Name, wiretest.File())

	f.Fuzz(func(t *testing.T, kind, method uint8, relayed bool, body []byte) {
		route := sublayer.Route{m.id, near.Identity.ID}
		if relayed {
			route = append(route, far.Identity.ID)
		}
		m.say(t.Context(), route, sublayer.Kind(kind), method, body)

		resp, err := far.Client.Open(t.Context(), "/content/"+file.ID.String())
		if err != nil {
			t.Fatalf("the original is lost: %v", err)
		}
		defer resp.Body.Close()
		if got, err := io.ReadAll(resp.Body); err != nil || !bytes.Equal(got, wiretest.File()) {
			t.Errorf("the original has changed: %v", err)
		}
		if _, err := api.Get[api.Status](t.Context(), far.Client, "/api/v1/status"); err != nil {
			t.Error(err)
		}
	})
}
