package channel

import (
	"context"
	"crypto/ecdh"
	"crypto/ed25519"
	"crypto/hpke"
	"encoding/binary"
	"fmt"
	"slices"
	"time"

	"golang.org/x/crypto/chacha20poly1305"

	"github.com/earshot-mesh/earshot/internal/mesh/identity"
	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	helloCall    = rpc.Method[hello, hello](rpc.VaultHello)
	helloTimeout = 10 * time.Second
)

// A hello has the caller's ephemeral key, or the callee's encapsulation.
type hello struct {
	Key       []byte `cbor:"1,keyasint"`
	Signature []byte `cbor:"2,keyasint"`
}

const keySize = 32

var kem = hpke.DHKEM(ecdh.X25519())

// transcript is what a hello's sender signs: both routers, and the keys so far.
func transcript(caller, callee sublayer.RouterID, keys ...[]byte) []byte {
	b := binary.BigEndian.AppendUint32([]byte("earshot vault hello"), uint32(caller))
	return append(binary.BigEndian.AppendUint32(b, uint32(callee)), slices.Concat(keys...)...)
}

func (c *Channel) verify(signer sublayer.RouterID, h hello, signed []byte) error {
	r, _ := c.maps().Router(signer)
	key := r.Profile.PublicKey
	if len(key) != ed25519.PublicKeySize || identity.RouterID(key) != signer {
		return fmt.Errorf("the map has no key for router %v", signer)
	}
	if len(h.Key) != keySize || !ed25519.Verify(key, signed, h.Signature) {
		return fmt.Errorf("a hello from router %v has a false signature", signer)
	}
	return nil
}

func (c *Channel) handshake(ctx context.Context, to sublayer.RouterID) (*session, error) {
	ctx, cancel := context.WithTimeout(ctx, helloTimeout)
	defer cancel()
	private, err := kem.GenerateKey()
	if err != nil {
		return nil, err
	}
	self, public := c.maps().Self(), private.PublicKey().Bytes()
	offer := transcript(self, to, public)
	reply, err := helloCall.Call(ctx, c.endpoint, to, hello{public, ed25519.Sign(c.key, offer)})
	if err != nil {
		return nil, err
	}
	if err := c.verify(to, reply, transcript(self, to, public, reply.Key)); err != nil {
		return nil, err
	}
	recipient, err := hpke.NewRecipient(reply.Key, private, hpke.HKDFSHA256(), hpke.ExportOnly(), offer)
	if err != nil {
		return nil, err
	}
	return newSession(recipient.Export)
}

func (c *Channel) onHello(_ context.Context, from sublayer.RouterID, h hello) (hello, error) {
	self := c.maps().Self()
	offer := transcript(from, self, h.Key)
	if err := c.verify(from, h, offer); err != nil {
		return hello{}, err
	}
	public, err := kem.NewPublicKey(h.Key)
	if err != nil {
		return hello{}, err
	}
	encapsulation, sender, err := hpke.NewSender(public, hpke.HKDFSHA256(), hpke.ExportOnly(), offer)
	if err != nil {
		return hello{}, err
	}
	s, err := newSession(sender.Export)
	if err != nil {
		return hello{}, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.incoming.put(sessionID{from, s.number}, s)
	return hello{encapsulation, ed25519.Sign(c.key, transcript(from, self, h.Key, encapsulation))}, nil
}

func newSession(export func(purpose string, size int) ([]byte, error)) (*session, error) {
	secret, err := export("session", chacha20poly1305.KeySize+8)
	if err != nil {
		return nil, err
	}
	aead, err := chacha20poly1305.NewX(secret[:chacha20poly1305.KeySize])
	return &session{aead: aead, number: binary.BigEndian.Uint64(secret[chacha20poly1305.KeySize:]), opened: time.Now()}, err
}
