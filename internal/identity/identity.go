// Package identity keeps a router's secrets in its state folder.
package identity

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/earshot-mesh/earshot/internal/textfile"
	"github.com/earshot-mesh/earshot/sublayer"
)

// TokenFile is the name of the file that holds the admin token.
const TokenFile = "admin.token"

const (
	keyFile   = "identity.key"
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
}

// RouterID returns the id of the router with a public key.
func RouterID(key ed25519.PublicKey) sublayer.RouterID {
	sum := sha256.Sum256(key)
	return sublayer.RouterID(binary.BigEndian.Uint32(sum[:]))
}

// Load reads the secrets in dir, and makes those that are not there.
func Load(dir string) (Identity, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return Identity{}, fmt.Errorf("make the state folder: %w", err)
	}
	keyPath, tokenPath := filepath.Join(dir, keyFile), filepath.Join(dir, TokenFile)
	text, err := secret(keyPath)
	if err != nil {
		return Identity{}, err
	}
	seed, err := hex.DecodeString(text)
	if err != nil || len(seed) != ed25519.SeedSize {
		return Identity{}, fmt.Errorf("%s is damaged: restore it, or remove it to become a new router that owns no names", keyPath)
	}
	token, err := secret(tokenPath)
	if err != nil {
		return Identity{}, err
	}
	if len(token) < minToken {
		return Identity{}, fmt.Errorf("the token in %s has fewer than %d characters: remove the file to get a new one", tokenPath, minToken)
	}
	key := ed25519.NewKeyFromSeed(seed)
	return Identity{ID: RouterID(key.Public().(ed25519.PublicKey)), Key: key, Token: token}, nil
}

// ReadSecret returns the one word in a file.
func ReadSecret(path string) (string, error) {
	text, err := textfile.Read(path, maxSecret)
	return strings.TrimSpace(string(text)), err
}

func secret(path string) (string, error) {
	text, err := ReadSecret(path)
	if text != "" || err != nil && !errors.Is(err, os.ErrNotExist) {
		return text, err
	}
	random := make([]byte, ed25519.SeedSize)
	rand.Read(random)
	text = hex.EncodeToString(random)
	if err := save(path, text+"\n"); err != nil {
		return "", fmt.Errorf("write %s: %w", path, err)
	}
	return text, nil
}

// save leaves either the whole file or none, whenever the power goes.
func save(path, text string) error {
	f, err := os.OpenFile(path+".new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	_, err = f.WriteString(text)
	if err := errors.Join(err, f.Sync(), f.Close()); err != nil {
		return err
	}
	if err := os.Rename(f.Name(), path); err != nil {
		return err
	}
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}
