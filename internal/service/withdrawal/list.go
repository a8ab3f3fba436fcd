package withdrawal

import (
	"crypto/ed25519"
	"errors"
	"slices"

	"github.com/earshot-mesh/earshot/internal/base/cbor"
	"github.com/earshot-mesh/earshot/internal/base/content"
)

const (
	// maxFiles is how many a list has, the latest. It must fit in one call.
	maxFiles = 1000
	maxList  = 36 << 10 // bytes

	signingContext = "earshot withdrawals"
)

// A publisher is a router's public key.
type publisher [ed25519.PublicKeySize]byte

// A list is the files that one publisher has withdrawn, the oldest first.
type list struct {
	Signer publisher `cbor:"1,keyasint"`
	// Version rises with each list.
	Version uint64       `cbor:"2,keyasint"`
	Files   []content.ID `cbor:"3,keyasint"`
}

// signed is a list as it travels and is stored: a signature, and then the list.
type signed []byte

// with returns the list that follows l, and has one more file.
func (l list) with(id content.ID) list {
	files := append(slices.DeleteFunc(slices.Clone(l.Files), func(f content.ID) bool { return f == id }), id)
	return list{l.Signer, l.Version + 1, files[max(len(files)-maxFiles, 0):]}
}

func (l list) sign(key ed25519.PrivateKey) signed {
	l.Signer = publisher(key.Public().(ed25519.PublicKey))
	body := cbor.Encode(l)
	return append(ed25519.Sign(key, append([]byte(signingContext), body...)), body...)
}

// verify returns the list, if its signature is valid.
func (s signed) verify() (list, error) {
	l, err := s.decode()
	if err == nil && !ed25519.Verify(l.Signer[:], append([]byte(signingContext), s[ed25519.SignatureSize:]...), s[:ed25519.SignatureSize]) {
		return list{}, errors.New("the list of withdrawals has a false signature")
	}
	return l, err
}

// decode skips the signature, so it is only for a list whose signature this router has checked before.
func (s signed) decode() (l list, err error) {
	if len(s) < ed25519.SignatureSize || len(s) > maxList {
		return l, errors.New("no list of withdrawals has that size")
	}
	err = cbor.Decode(s[ed25519.SignatureSize:], &l)
	return l, err
}
