package share

import (
	"crypto/cipher"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"golang.org/x/crypto/chacha20poly1305"

	"github.com/earshot-mesh/earshot/sublayer"
)

// ErrTooLarge means that a file has more than MaxSize bytes.
var ErrTooLarge = fmt.Errorf("the vault takes files of up to %d GiB", MaxSize>>30)

// cipher returns the AEAD of the version with this secret. It is ChaCha20, since
// routers' processors have no AES instructions.
func (c Capability) cipher(secret []byte) cipher.AEAD {
	return must(chacha20poly1305.New(derive(slices.Concat(secret, c.read[:]), "earshot vault key")))
}

// nonce is a counter, since no key serves two versions. It need not mark the last
// stripe: the manifest's signed size does.
func nonce(stripe int64) []byte {
	return binary.BigEndian.AppendUint64(make([]byte, chacha20poly1305.NonceSize-8), uint64(stripe))
}

// Split turns a file into shares, a stripe at a time. It gives emit each stripe's
// blocks, by index, and returns the version's signed manifest.
func (c Capability) Split(file io.Reader, s Scheme, v Version, home sublayer.RouterID, emit func(stripe int64, blocks [][]byte) error) (*Manifest, error) {
	if !c.Writes() {
		return nil, ErrReadOnly
	}
	if err := s.Check(); err != nil {
		return nil, err
	}
	// The first is the secret, and the rest fix Shamir's polynomial.
	secrets := make([]byte, s.Need*secretSize)
	rand.Read(secrets)
	aead, code, trees := c.cipher(secrets[:secretSize]), NewCode(s), make([]Tree, s.Shares)
	m := Manifest{Version: v, Scheme: s, Home: home}

	buf := make([]byte, s.Need*BlockSize)
	for stripe, more := int64(0), true; more; stripe++ {
		n, err := fill(file, buf[:s.capacity(stripe)])
		more = err == nil
		if !more && !errors.Is(err, io.EOF) {
			return nil, fmt.Errorf("the upload broke off after %d bytes: %w", m.Size+int64(n), err)
		}
		if n == 0 && stripe > 0 {
			break
		}
		m.Size += int64(n)
		if m.Size > MaxSize {
			return nil, ErrTooLarge
		}
		h := secretPart(stripe)
		each := s.blockSize(stripe, n) - h
		padded := buf[:s.Need*each-tagSize]
		clear(padded[n:])
		sealed := aead.Seal(buf[:0], nonce(stripe), padded, nil)

		pieces := make([][]byte, s.Need)
		for i := range pieces {
			pieces[i] = slices.Concat(secrets[i*h:(i+1)*h], sealed[i*each:(i+1)*each])
		}
		blocks, err := code.encode(pieces)
		if err != nil {
			return nil, err
		}
		for i, block := range blocks {
			trees[i].Add(block)
		}
		if err := emit(stripe, blocks); err != nil {
			return nil, err
		}
	}
	for i := range trees {
		m.Roots = append(m.Roots, trees[i].Root())
	}
	return c.sign(m), nil
}

// fill differs from io.ReadFull in that a short file gives io.EOF, so that it can
// be told from an upload that was cut off.
func fill(r io.Reader, buf []byte) (n int, err error) {
	for n < len(buf) && err == nil {
		var got int
		got, err = r.Read(buf[n:])
		n += got
	}
	return n, err
}
