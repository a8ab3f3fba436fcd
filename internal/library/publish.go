package library

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/earshot-mesh/earshot/internal/content"
	"github.com/earshot-mesh/earshot/internal/directory"
	"github.com/earshot-mesh/earshot/internal/identity"
	"github.com/earshot-mesh/earshot/meshcache"
)

// Publish pins all of r on this router, and points a name at it. When it returns
// without an error, both are durable.
func (l *Library) Publish(ctx context.Context, name string, r io.Reader) (File, error) {
	key, err := keyOf(name)
	if err != nil {
		return File{}, err
	}
	// A refusal should come before the upload, not after it.
	if _, err := l.claim(ctx, key); err != nil {
		return File{}, err
	}
	c, err := l.Store.Publish(r)
	if err != nil {
		return File{}, err
	}
	l.naming.Lock()
	defer l.naming.Unlock()
	// Until we hold the lock, another name for the same bytes may let them go.
	if err := l.Store.Update(c.ID, func(c *meshcache.Copy) { c.Class, c.Pinned = meshcache.Original, true }); err != nil {
		return File{}, fmt.Errorf("the file was removed as it came in, so publish it again: %w", err)
	}
	f, replaced, err := l.point(ctx, directory.Record{Key: key, File: c.ID, Size: c.Size})
	if err != nil {
		replaced = c.ID
	}
	// Readers of the old version may be in mid-file, so it is left to the cache.
	return f, errors.Join(err, l.release(replaced, l.leaveToCache))
}

// Withdraw takes back a name that this router published, and deletes the original
// unless it has another name, or a pin.
func (l *Library) Withdraw(ctx context.Context, name string) error {
	l.naming.Lock()
	defer l.naming.Unlock()
	f, err := l.Resolve(ctx, name)
	if err != nil {
		return err
	}
	if _, _, err := l.point(ctx, directory.Record{Key: keyPrefix + f.Name, Withdrawn: true}); err != nil {
		return err
	}
	return errors.Join(l.release(f.ID, l.Store.Remove), l.Store.Sync())
}

// Discard deletes this router's copy of a file that it did not publish, and its pins.
func (l *Library) Discard(id content.ID) error {
	l.naming.Lock()
	defer l.naming.Unlock()
	return l.disown(id, l.Store.Remove)
}

// disown takes a file's pins off and lets it go, unless it is published here. The
// caller holds l.naming.
func (l *Library) disown(id content.ID, letGo func(content.ID) error) error {
	name, err := l.ownName(id)
	if err != nil {
		return err
	}
	if name != "" {
		return fmt.Errorf("%w, as %q: remove that name instead", ErrPublished, name)
	}
	for _, key := range l.pinsOf(id) {
		err = errors.Join(err, l.removePin(key))
	}
	return errors.Join(err, letGo(id), l.Store.Sync())
}

// claim returns the record that ours would follow, unless the name is another's.
func (l *Library) claim(ctx context.Context, key string) (directory.Record, error) {
	r, s, err := l.latest(ctx, key)
	if err == nil && s != nil && !r.Withdrawn && !r.Signer.Equal(l.Key.Public()) {
		err = fmt.Errorf("%w, %v", ErrNotOurs, identity.RouterID(r.Signer))
	}
	return r, err
}

// point makes r the key's record, and returns the file that it pointed at before.
// The caller holds l.naming.
func (l *Library) point(ctx context.Context, r directory.Record) (_ File, replaced content.ID, _ error) {
	old, err := l.claim(ctx, r.Key)
	if err != nil {
		return File{}, replaced, err
	}
	if r.Version = old.Version; r.File != old.File || !old.Signer.Equal(l.Key.Public()) {
		r.Version++
	}
	s := r.Sign(l.Key)
	standing, err := l.Directory.Put(ctx, s)
	if err != nil {
		return File{}, replaced, err
	}
	if !bytes.Equal(standing, s) {
		return File{}, replaced, fmt.Errorf("%w, which has just taken it", ErrNotOurs)
	}
	if err := l.Store.PutRecord(meshcache.Record{Key: r.Key, File: r.File, Own: true, Body: s}); err != nil {
		return File{}, replaced, err
	}
	l.polls.note(r.Key, File{}, l.polls.begin(), time.Now())
	l.noticeMove(r.Key, r.File)
	return fileOf(r, s), old.File, l.Store.Sync()
}

// release lets a copy go, if none of our names or pins points at it any more.
func (l *Library) release(id content.ID, letGo func(content.ID) error) error {
	name, err := l.ownName(id)
	if err == nil && name == "" && l.pinsOf(id) == nil {
		err = letGo(id)
	}
	if errors.Is(err, meshcache.ErrNotHeld) {
		return nil
	}
	return err
}

func (l *Library) ownName(id content.ID) (string, error) {
	records, err := l.Store.RecordsOf(id)
	for _, r := range records {
		if name, ok := strings.CutPrefix(r.Key, keyPrefix); ok && r.Own {
			return name, nil
		}
	}
	return "", err
}
