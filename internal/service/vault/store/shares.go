package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"

	"github.com/earshot-mesh/earshot/internal/service/vault/share"
)

// Read returns a checked block of the share of a version. A share that fails the
// check becomes Damaged.
func (s *Store) Read(id share.ID, v share.Version, stripe int64) (b share.Block, err error) {
	sh, err := s.Share(id, v)
	if err != nil {
		return b, err
	}
	if stripe < 0 || stripe >= sh.Stripes() {
		return b, fmt.Errorf("the share has no block %d", stripe)
	}
	f, err := os.Open(s.path(&sh))
	if err == nil {
		defer f.Close()
		b, err = sh.readBlock(f, stripe)
	}
	if err != nil && sh.State == Valid {
		_, _ = s.edit(id, v, func(now *Share) { // it may have gone
			if now.Manifest == sh.Manifest {
				now.State = Damaged
			}
		})
	}
	return b, err
}

// Commit turns a Pending share into a Valid one.
func (s *Store) Commit(id share.ID, v share.Version) error {
	s.disk.Lock()
	defer s.disk.Unlock()
	sh, err := s.Share(id, v)
	if err != nil || sh.State != Pending {
		return err
	}
	from := s.path(&sh)
	sh.State = Valid
	if err := rename(from, s.path(&sh)); err != nil {
		return err
	}
	_, err = s.edit(id, v, func(sh *Share) { sh.State = Valid })
	return err
}

// Abandon deletes a share if it is still pending.
func (s *Store) Abandon(id share.ID, v share.Version) error {
	s.disk.Lock()
	defer s.disk.Unlock()
	if sh, err := s.Share(id, v); err == nil && sh.State == Pending {
		return s.delete(sh)
	}
	return nil
}

// Drop deletes a share unless allow objects. It is Leaving meanwhile, so
// that two routers cannot each drop theirs because the other has one.
func (s *Store) Drop(id share.ID, v share.Version, allow func(Share) error) error {
	sh, err := s.edit(id, v, func(sh *Share) { sh.Leaving = true })
	if err != nil {
		return err
	} else if sh.Leaving {
		return errors.New("the share is already being dropped")
	}
	defer s.edit(id, v, func(sh *Share) { sh.Leaving = false }) //nolint:errcheck // gone is what was wanted
	if err := allow(sh); err != nil {
		return err
	}
	s.disk.Lock()
	defer s.disk.Unlock()
	sh, err = s.Share(id, v)
	if err != nil {
		return err
	}
	return s.delete(sh)
}

// delete does not sync. A share that a power cut brings back is dropped again.
func (s *Store) delete(sh Share) error {
	if err := os.Remove(s.path(&sh)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.forget(sh.File, sh.Version)
	return nil
}

// Remove deletes the shares that a tombstone replaces, and keeps it for holders that are
// away. It takes the place of an earlier one only if it removes more.
func (s *Store) Remove(tombstone *share.Manifest) error {
	s.disk.Lock()
	defer s.disk.Unlock()
	id := tombstone.File
	shares, _ := s.Shares(id)
	if len(shares) == 0 {
		return ErrNotHeld
	}
	// The shares go first, since the disk may be too full for a tombstone.
	s.purge(tombstone)
	earlier := shares[0]
	removesMore := tombstone.RemovesAllOf(earlier.Manifest) && !earlier.RemovesAllOf(tombstone)
	if earlier.Removed && !removesMore {
		return nil
	}
	f, err := s.createTemp()
	if err != nil {
		return err
	}
	defer os.Remove(f.Name())
	sh := &Share{Manifest: tombstone, State: Valid}
	if err := complete(f, sh); err != nil {
		return err
	}
	if err := rename(f.Name(), s.path(sh)); err != nil {
		return err
	}
	s.add(sh)
	s.tombstones = append(slices.DeleteFunc(s.tombstones, func(other share.ID) bool { return other == id }), id)
	if len(s.tombstones) <= maxTombstones {
		return nil
	}
	oldest := Share{Manifest: &share.Manifest{File: s.tombstones[0], Removed: true}}
	s.tombstones = s.tombstones[1:]
	return s.delete(oldest)
}

// purge deletes the shares that a tombstone replaces.
func (s *Store) purge(tombstone *share.Manifest) {
	shares, _ := s.Shares(tombstone.File)
	for _, sh := range shares {
		if !sh.Removed && tombstone.Replaces(sh.Version) {
			_ = s.delete(sh) // one that stays is reported, and removed again
		}
	}
}
