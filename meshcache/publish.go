package meshcache

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/dustin/go-humanize"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/durable"
)

func (s *Store) incomingDir() string { return filepath.Join(s.dir, "incoming") }

func (s *Store) checkQuota(bytes int64) error {
	if free := s.usage.PinQuota - s.usage.Pinned - s.incoming; bytes > free {
		return fmt.Errorf("%w: %s of %s are taken", ErrQuota,
			humanize.IBytes(uint64(s.usage.Pinned)), humanize.IBytes(uint64(s.usage.PinQuota)))
	}
	return nil
}

// Publish stores all of r as a pinned original, durably. If it fails, it has
// harmed no other copy.
func (s *Store) Publish(r io.Reader) (Copy, error) {
	if s.locked(s.refusal) != nil {
		_ = s.Sync() // the trouble may be over
	}
	if err := s.locked(s.refusal); err != nil {
		return Copy{}, err
	}
	if err := os.Mkdir(s.incomingDir(), 0o700); err != nil && !errors.Is(err, os.ErrExist) {
		return Copy{}, err
	}
	dir, err := os.MkdirTemp(s.incomingDir(), "")
	if err != nil {
		return Copy{}, err
	}
	defer os.RemoveAll(dir)
	scratch, err := os.Create(filepath.Join(dir, "tree"))
	if err != nil {
		return Copy{}, err
	}
	defer scratch.Close()

	u := upload{store: s, staged: extents(filepath.Join(dir, "file")), tree: content.NewTree(scratch)}
	defer u.release()
	for _, step := range []func() error{func() error { return u.receive(r) }, u.prove, u.adopt} {
		if err := step(); err != nil {
			return Copy{}, err
		}
	}
	return u.copy, nil
}

// An upload is a file on its way in, whose id is not known until its end.
type upload struct {
	store    *Store
	staged   extents
	tree     *content.Tree
	copy     Copy
	reserved int64
}

func (u *upload) receive(r io.Reader) error {
	buf := make([]byte, content.ChunkSize)
	for chunk := uint32(0); ; chunk++ {
		n, err := readChunk(r, buf)
		if err != nil || n == 0 && chunk > 0 {
			return err
		}
		u.copy.Size += int64(n)
		if err := u.reserve(max(u.copy.Size, minCharge) - u.reserved); err != nil {
			return err
		}
		if _, err := u.staged.write(chunk, nil, buf[:n]); err != nil {
			return err
		}
		if err := u.tree.Add(buf[:n]); err != nil || n < len(buf) {
			return err
		}
	}
}

// readChunk fills buf unless r ends. Unlike io.ReadFull, it tells that end from
// the io.ErrUnexpectedEOF of an upload that was cut off.
func readChunk(r io.Reader, buf []byte) (n int, err error) {
	for n < len(buf) && err == nil {
		var more int
		more, err = r.Read(buf[n:])
		n += more
	}
	if errors.Is(err, io.EOF) {
		return n, nil
	}
	return n, err
}

func (u *upload) reserve(bytes int64) error {
	if err := u.store.measure(); err != nil {
		return err
	}
	u.store.mu.Lock()
	defer u.store.mu.Unlock()
	err := u.store.checkQuota(bytes)
	if err == nil {
		u.store.incoming += bytes
		u.reserved += bytes
	}
	return err
}

func (u *upload) release() {
	u.store.mu.Lock()
	defer u.store.mu.Unlock()
	u.store.incoming -= u.reserved
}

func (u *upload) prove() error {
	id, err := u.tree.Finish()
	if err != nil {
		return err
	}
	u.copy = Copy{ID: id, Size: u.copy.Size, Bytes: u.reserved, Complete: true, Class: Original, Via: Published, Pinned: true}
	for chunk := range u.copy.Chunks() {
		proof, err := u.tree.Proof(chunk)
		if err != nil {
			return err
		}
		if err := u.staged.prove(chunk, proof); err != nil {
			return err
		}
	}
	// They may be about to replace extents that are durable.
	for n := range u.copy.extents() {
		if err := durable.Sync(u.staged.path(n)); err != nil {
			return err
		}
	}
	return nil
}

func (u *upload) adopt() error {
	s, home := u.store, u.store.extents(u.copy.ID)
	s.writing.Lock()
	defer s.writing.Unlock()
	if err := s.prepare(u.copy.ID); err != nil {
		return err
	}
	if err := os.Mkdir(filepath.Dir(string(home)), 0o700); err != nil && !errors.Is(err, os.ErrExist) {
		return s.suffer(err)
	}
	for n := range u.copy.extents() {
		if err := os.Rename(u.staged.path(n), home.path(n)); err != nil {
			return s.suffer(err)
		}
		s.wrote(home.path(n))
	}
	if err := s.locked(u.enter); err != nil {
		return err
	}
	return s.flush()
}

func (u *upload) enter() error {
	old, err := u.store.get(u.copy.ID)
	if err != nil && !errors.Is(err, ErrNotHeld) {
		return err
	}
	u.copy.use = old.use
	return u.store.save(&old, &u.copy)
}
