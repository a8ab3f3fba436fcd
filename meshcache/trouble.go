package meshcache

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"syscall"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/durable"
)

// Cached copies leave an eighth of the disk free, up to maxHeadroom. Pinned ones
// leave a quarter of that, so that the catalog can still record a removal.
const maxHeadroom = 8 << 20

// refusal returns why nothing can be stored, if so. The caller holds s.mu.
func (s *Store) refusal() error { return cmp.Or(s.catalog.failed, s.trouble) }

// suffer notes that the disk took no chunk. The caller holds s.writing.
func (s *Store) suffer(err error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.trouble, s.untidy = err, true
	return err
}

// measure notes the disk's room, and returns ENOSPC if it is as good as full.
func (s *Store) measure() error {
	var fs syscall.Statfs_t
	if err := syscall.Statfs(s.dir, &fs); err != nil {
		return &os.PathError{Op: "statfs", Path: s.dir, Err: err}
	}
	total, free := int64(fs.Blocks)*int64(fs.Bsize), int64(fs.Bavail)*int64(fs.Bsize) //nolint:unconvert // not on 32 bits
	if total == 0 {                                                                   // it does not tell
		free = content.MaxSize
	}
	headroom := min(total/8, maxHeadroom)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.spare = free - headroom; free < headroom/4 {
		return fmt.Errorf("the disk is full: %w", syscall.ENOSPC)
	}
	return nil
}

// prepare readies the disk for chunks of a file. The caller holds s.writing.
func (s *Store) prepare(id ID) error {
	var pressing bool
	if err := s.locked(func() error {
		pressing = s.doomed.pressing(s.usage.Size) || s.spare < 0 && s.doomed.size() > 0
		return s.refusal()
	}); err != nil {
		return err
	}
	if pressing || s.doomed.has(id) {
		if err := s.flush(); err != nil {
			return err
		}
	}
	if err := s.measure(); err != nil {
		return s.suffer(err)
	}
	return nil
}

// probe finds out whether the disk takes a chunk.
func (s *Store) probe() error {
	if err := s.measure(); err != nil {
		return err
	}
	path := s.path("probe")
	defer os.Remove(path)
	if err := os.WriteFile(path, make([]byte, BufferSize), 0o600); err != nil {
		return err
	}
	return durable.Sync(path)
}

// revive replaces a catalog that has failed, once the disk works again. The
// caller holds s.writing.
func (s *Store) revive() error {
	gone := s.present()
	failed := s.locked(func() error {
		s.catalog.failed = cmp.Or(s.catalog.failed, gone)
		return s.catalog.failed
	})
	if failed == nil {
		return nil
	}
	if err := s.probe(); err != nil && !errors.Is(failed, errCorrupt) {
		return failed
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.attach(); err != nil {
		return errors.Join(err, s.makeDo(err))
	}
	return nil
}
