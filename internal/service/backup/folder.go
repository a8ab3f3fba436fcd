package backup

import (
	"crypto/ed25519"
	"encoding/hex"
	"errors"
	"os"
	"path/filepath"

	"github.com/earshot-mesh/earshot/internal/base/filelock"
)

// The files of a state folder that a restore writes.
const (
	// pendingFile has the names and pins that are not back yet, in the form of a backup.
	pendingFile = "restore.pending"
	keyFile     = "identity.key"
	spareFile   = "identity.spare"
	blocksFile  = "blocks.json"
)

// withdrawalsPath returns where a data folder has a publisher's list of withdrawals.
func withdrawalsPath(dataDir string, publisher ed25519.PublicKey) string {
	return filepath.Join(dataDir, "withdrawals", hex.EncodeToString(publisher))
}

// lockState keeps a daemon and an Install from using a state folder at once. On a file
// system that has no locks, it succeeds.
func lockState(dir string) (unlock func(), _ error) {
	f, err := os.Open(dir)
	if err != nil {
		return nil, err
	}
	if err := filelock.Try(f); errors.Is(err, filelock.ErrLocked) {
		return nil, errors.Join(ErrRunning, f.Close())
	}
	return func() { f.Close() }, nil
}

// readIfThere returns nil for a file that does not exist.
func readIfThere(path string) ([]byte, error) {
	data, err := os.ReadFile(path)
	if errors.Is(err, os.ErrNotExist) {
		return nil, nil
	}
	return data, err
}

// scan calls visit with every entry of the file at path, and returns its header.
func scan(path string, visit func(entry) error) (Header, error) {
	f, err := os.Open(path)
	if err != nil {
		return Header{}, err
	}
	defer f.Close()
	r, err := newReader(f)
	if err != nil {
		return Header{}, err
	}
	return r.header, r.each(visit)
}
