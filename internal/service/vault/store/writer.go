package store

import (
	"errors"
	"fmt"
	"os"
	"time"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/earshot-mesh/earshot/internal/base/durable"
	"github.com/earshot-mesh/earshot/internal/service/vault/share"
)

// A Writer takes in one share. It is not safe for concurrent use.
type Writer struct {
	store    *Store
	file     *os.File
	tree     share.Tree
	written  int64
	reserved int64
	credit   int64 // the size of a damaged share that this one replaces
}

// Create starts a share of a version of a file, and reserves size bytes for it.
// One that turns out larger takes more of the quota as it grows.
func (s *Store) Create(id share.ID, v share.Version, size int64) (*Writer, error) {
	w := &Writer{store: s}
	if old, err := s.Share(id, v); err == nil {
		w.credit = old.Scheme.ShareSize(old.Size)
	} else if err := s.admits(id); err != nil {
		return nil, err
	}
	err := w.reserve(size)
	if err == nil {
		w.file, err = s.createTemp()
	}
	if err != nil {
		w.Close()
		return nil, err
	}
	return w, nil
}

// admits returns why there is no room for another share of a file, or nil.
func (s *Store) admits(id share.ID) error {
	switch shares, _ := s.Shares(id); {
	case len(shares) > 0 && shares[0].Removed:
		return ErrRemoved
	case len(shares) >= MaxVersions:
		return fmt.Errorf("%w: it has %d versions of the file that are still being read or written", ErrFull, MaxVersions)
	case s.Usage().Shares >= MaxShares:
		return fmt.Errorf("%w: it has %d shares", ErrFull, MaxShares)
	}
	return nil
}

func (s *Store) createTemp() (*os.File, error) {
	if err := durable.MkdirAll(s.dir); err != nil {
		return nil, err
	}
	return os.CreateTemp(s.dir, "*"+extIncoming)
}

func (w *Writer) reserve(size int64) error {
	s, more := w.store, max(size-w.credit-w.reserved, 0)
	s.mu.Lock()
	defer s.mu.Unlock()
	if more > 0 && more > s.quota-s.usage.Bytes {
		return ErrFull
	}
	s.usage.Bytes += more
	w.reserved += more
	return nil
}

// Blocks returns the number of blocks written.
func (w *Writer) Blocks() int64 { return w.tree.Blocks() }

// Append writes the next block. After an error, the Writer can only be closed.
func (w *Writer) Append(block []byte) error {
	if len(block) == 0 || len(block) > share.BlockSize || w.written%share.BlockSize != 0 {
		return fmt.Errorf("every block of a share but the last has %d bytes", share.BlockSize)
	}
	w.written += int64(len(block))
	if err := w.reserve(w.written); err != nil {
		return err
	}
	hashes := w.tree.Add(block)
	record := make([]byte, 0, len(hashes)*tlog.HashSize+len(block))
	for _, hash := range hashes {
		record = append(record, hash[:]...)
	}
	_, err := w.file.Write(append(record, block...))
	return err
}

// Finish checks that what was written is that share of the manifest, and returns
// when it is durable. It refuses a second share of one version.
func (w *Writer) Finish(m *share.Manifest, index int, state State) error {
	if index < 0 || index >= len(m.Roots) || w.written != m.Scheme.ShareSize(m.Size) || w.tree.Root() != m.Roots[index] {
		return fmt.Errorf("share %d does not match its manifest", index+1)
	}
	sh := &Share{Manifest: m, Index: index, State: state, Stored: time.Now()}
	if err := complete(w.file, sh); err != nil {
		return err
	}
	s := w.store
	s.disk.Lock()
	defer s.disk.Unlock()
	if old, err := s.Share(m.File, m.Version); err != nil {
		if err := s.admits(m.File); err != nil {
			return err
		}
	} else if old.Index != index || old.State != Damaged || state != Valid {
		return errors.New("it already holds a share of that version")
	}
	if err := rename(w.file.Name(), s.path(sh)); err != nil {
		return err
	}
	s.add(sh)
	w.Close()
	return nil
}

func complete(f *os.File, sh *Share) error {
	_, err := f.Write(sh.ending())
	return errors.Join(err, f.Sync(), f.Close())
}

// Close discards the share unless it was finished.
func (w *Writer) Close() {
	if w.file != nil {
		w.file.Close()
		os.Remove(w.file.Name())
	}
	w.store.mu.Lock()
	defer w.store.mu.Unlock()
	w.store.usage.Bytes -= w.reserved
	w.file, w.reserved = nil, 0
}
