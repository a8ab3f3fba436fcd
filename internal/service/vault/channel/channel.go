// Package channel makes calls that only their two routers can read.
//
// A caller opens a session with an ephemeral X25519 key, to which the callee
// encapsulates (HPKE, RFC 9180). Both sign with their identities, which the map
// lists. Session keys live in memory alone, so a router that is stolen later
// does not open a recording of the air.
package channel

import (
	"context"
	"crypto/cipher"
	"crypto/ed25519"
	"crypto/rand"
	"errors"
	"fmt"
	"sync"

	"golang.org/x/crypto/chacha20poly1305"
	"golang.org/x/sync/singleflight"

	"github.com/earshot-mesh/earshot/internal/base/cbor"
	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A Channel makes and answers one router's encrypted calls.
type Channel struct {
	endpoint *rpc.Endpoint
	maps     func() *routing.Map
	key      ed25519.PrivateKey
	opening  singleflight.Group
	life     context.Context // of the handshakes
	stop     context.CancelFunc

	mu       sync.Mutex
	outgoing sessions[sublayer.RouterID]
	incoming sessions[sessionID]
}

// New returns a Channel for the router with this identity.
func New(e *rpc.Endpoint, maps func() *routing.Map, key ed25519.PrivateKey) *Channel {
	c := &Channel{endpoint: e, maps: maps, key: key, outgoing: newSessions[sublayer.RouterID](), incoming: newSessions[sessionID]()}
	c.life, c.stop = context.WithCancel(context.Background())
	helloCall.Handle(e, c.onHello)
	return c
}

// A Method is a kind of encrypted call, by its number among those of rpc. Its
// handler must be safe to run twice.
type Method[Request, Reply any] uint8

// An envelope is a request or a reply. A reply with no box says that the callee
// has forgotten the session.
type envelope struct {
	Session uint64 `cbor:"1,keyasint,omitempty"`
	Nonce   []byte `cbor:"2,keyasint,omitempty"`
	Box     []byte `cbor:"3,keyasint,omitempty"`
}

type outcome[Reply any] struct {
	Reply Reply  `cbor:"1,keyasint"`
	Error string `cbor:"2,keyasint,omitempty"`
}

var errForged = errors.New("an encrypted call was altered on its way")

// A request is bound to its method, and a reply to its request's nonce.
func seal(aead cipher.AEAD, v any, boundTo []byte) envelope {
	nonce := make([]byte, chacha20poly1305.NonceSizeX)
	rand.Read(nonce)
	return envelope{Nonce: nonce, Box: aead.Seal(nil, nonce, cbor.Encode(v), boundTo)}
}

func (e envelope) open(aead cipher.AEAD, v any, boundTo []byte) error {
	if len(e.Nonce) != chacha20poly1305.NonceSizeX {
		return errForged
	}
	plain, err := aead.Open(e.Box[:0], e.Nonce, e.Box, boundTo)
	if err != nil {
		return errForged
	}
	return cbor.Decode(plain, v)
}

// Handle sets the function that answers m. Call it before the layer runs.
func (m Method[Request, Reply]) Handle(c *Channel, answer func(context.Context, sublayer.RouterID, Request) (Reply, error)) {
	rpc.Method[envelope, envelope](m).Handle(c.endpoint, func(ctx context.Context, from sublayer.RouterID, e envelope) (envelope, error) {
		c.mu.Lock()
		s := c.incoming.get(sessionID{from, e.Session})
		c.mu.Unlock()
		if s == nil {
			return envelope{}, nil
		}
		var request Request
		if err := e.open(s.aead, &request, []byte{byte(m)}); err != nil {
			return envelope{}, err
		}
		reply, err := answer(ctx, from, request)
		if err != nil {
			return seal(s.aead, outcome[Reply]{Error: err.Error()}, e.Nonce), nil //nolint:nilerr // it travels encrypted
		}
		return seal(s.aead, outcome[Reply]{Reply: reply}, e.Nonce), nil
	})
}

// Call asks a router, until it answers, leaves the map, or ctx ends. A handler's
// error comes back as an rpc.RemoteError.
func (m Method[Request, Reply]) Call(ctx context.Context, c *Channel, to sublayer.RouterID, request Request) (Reply, error) {
	var o outcome[Reply]
	for range 2 {
		s, err := c.session(ctx, to)
		if err != nil {
			return o.Reply, err
		}
		sent := seal(s.aead, request, []byte{byte(m)})
		sent.Session = s.number
		reply, err := rpc.Method[envelope, envelope](m).Call(ctx, c.endpoint, to, sent)
		if err != nil {
			return o.Reply, err
		}
		if reply.Box == nil {
			c.forget(to, s)
			continue
		}
		err = reply.open(s.aead, &o, sent.Nonce)
		if err == nil && o.Error != "" {
			err = rpc.RemoteError(o.Error)
		}
		return o.Reply, err
	}
	return o.Reply, fmt.Errorf("router %v keeps forgetting its sessions", to)
}
