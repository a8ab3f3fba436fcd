// Package identity keeps a router's secrets in its state folder: the key from which its
// id follows, and the admin token. Load returns them as an Identity, and repairs what it
// can, since a router that loses its key loses its names.
package identity

import (
	"cmp"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"github.com/earshot-mesh/earshot/internal/base/durable"
	"github.com/earshot-mesh/earshot/sublayer"
)

// TokenFile is the name of the file that holds the admin token.
const TokenFile = "admin.token"

const (
	keyFile   = "identity.key"
	spareFile = "identity.spare" // a second copy of the key
	maxSecret = 4096
	minToken  = 16
)

// An Identity is who a router is.
type Identity struct {
	ID sublayer.RouterID
	// Key signs the router's records.
	Key ed25519.PrivateKey
	// Token lets a client publish and remove.
	Token string
	// Repairs says what damage Load found, and what it did.
	Repairs []string

	unsaved *[]secret // shared by all copies of the Identity
}

// RouterID returns the id of the router with a public key.
func RouterID(key ed25519.PublicKey) sublayer.RouterID {
	sum := sha256.Sum256(key)
	return sublayer.RouterID(binary.BigEndian.Uint32(sum[:]))
}

// Load reads the secrets in dir, and makes those that are missing or damaged. If
// the disk is full or read-only, they wait for Save.
func Load(dir string) (Identity, error) {
	if err := durable.MkdirAll(dir); err != nil && !durable.Passing(err) {
		return Identity{}, fmt.Errorf("make the state folder: %w", err)
	}
	key, keyErr := read(dir, keyFile)
	spare, spareErr := read(dir, spareFile)
	token, tokenErr := read(dir, TokenFile)
	if err := errors.Join(keyErr, tokenErr); err != nil {
		return Identity{}, err
	}
	if spareErr != nil && key.seed() == "" {
		return Identity{}, spareErr
	}
	// A short token of hex digits may be one of ours that was cut off, and is replaced
	// below. Any other short token was typed by a person, who should be told.
	if len(token.word) < minToken && strings.Trim(token.word, "0123456789abcdef") != "" {
		return Identity{}, fmt.Errorf("the token in %s has fewer than %d characters: remove the file to get a new one", token.path, minToken)
	}

	i := Identity{Token: token.word, unsaved: new([]secret)}
	seed := cmp.Or(key.seed(), spare.seed(), randomWord())
	switch {
	case key.seed() != "":
	case spare.seed() != "":
		i.Repairs = append(i.Repairs, keyFile+" was missing or damaged, and is restored from "+spareFile)
	case exists(key.path) || exists(spare.path):
		i.Repairs = append(i.Repairs, keyFile+" and "+spareFile+" are both lost, so this is a new router that owns no names")
	}
	if len(i.Token) < minToken {
		i.Token = randomWord()
		if exists(token.path) {
			i.Repairs = append(i.Repairs, TokenFile+" was damaged, and has a new token")
		}
	}
	for _, s := range []secret{key, spare} {
		if s.seed() != seed {
			*i.unsaved = append(*i.unsaved, secret{s.path, seed})
		}
	}
	if token.word != i.Token {
		*i.unsaved = append(*i.unsaved, secret{token.path, i.Token})
	}
	raw, _ := hex.DecodeString(seed) // it has been checked
	i.Key = ed25519.NewKeyFromSeed(raw)
	i.ID = RouterID(i.Key.Public().(ed25519.PublicKey))
	// A new key that can never be saved would make this a new router at every start.
	if err := i.Save(); err != nil && !durable.Passing(err) && key.seed()+spare.seed() == "" {
		return Identity{}, err
	}
	return i, nil
}
