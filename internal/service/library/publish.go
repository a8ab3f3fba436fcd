package library

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/transfer"
	"github.com/earshot-mesh/earshot/internal/mesh/identity"
	"github.com/earshot-mesh/earshot/meshcache"
)

// Publish pins all of r on this router, and points a name at it. When it returns
// without an error, both are durable.
func (l *Library) Publish(ctx context.Context, name string, r io.Reader) (File, error) {
	return l.PublishSized(ctx, name, r, content.UnknownSize)
}

// PublishSized is Publish for a file whose size may be known. One that cannot fit
// is then refused before any of it is read.
func (l *Library) PublishSized(ctx context.Context, name string, r io.Reader, size int64) (File, error) {
	key, err := keyOf(name)
	if err != nil {
		return File{}, err
	}
	// A refusal should come before the upload, not after it.
	if err := l.blocks.refuse(key, content.ID{}); err != nil {
		return File{}, err
	}
	if _, err := l.claim(ctx, key); err != nil {
		return File{}, err
	}
	c, err := l.take(r, size)
	if err != nil {
		return File{}, err
	}
	if err := l.hold(c.ID); err != nil {
		return File{}, err
	}
	f, replaced, err := l.point(ctx, directory.Record{Key: key, File: c.ID, Size: c.Size})
	l.naming.Lock()
	defer l.naming.Unlock()
	if l.held[c.ID]--; l.held[c.ID] == 0 {
		delete(l.held, c.ID)
	}
	if err != nil {
		replaced = c.ID
	}
	// Readers of the old version may be in mid-file, so it is left to the cache.
	return f, errors.Join(err, l.release(replaced, l.leaveToCache))
}

// hold keeps an upload from being let go while its name is on the way.
func (l *Library) hold(id content.ID) error {
	l.naming.Lock()
	defer l.naming.Unlock()
	if l.Blocked(id) {
		return errors.Join(transfer.ErrBlocked, l.release(id, l.Store.Remove))
	}
	// Until we took the lock, another name for the same bytes could let them go.
	if err := l.Store.Update(id, func(c *meshcache.Copy) { c.Class, c.Pinned = meshcache.Original, true }); err != nil {
		return fmt.Errorf("the file was removed as it came in, so publish it again: %w", err)
	}
	l.held[id]++
	return nil
}

// Withdraw takes back a name that this router published, and deletes the original
// unless it has another name, or a pin. Other routers' copies stay.
func (l *Library) Withdraw(ctx context.Context, name string) error {
	f, err := l.resolve(ctx, name)
	if err != nil {
		return err
	}
	_, id, err := l.point(ctx, directory.Record{Key: keyPrefix + f.Name, Withdrawn: true})
	if err != nil {
		return err
	}
	l.naming.Lock()
	defer l.naming.Unlock()
	return errors.Join(l.release(id, l.Store.Remove), l.Store.Sync())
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
	err := l.checkNotOurs(id)
	if err != nil {
		return err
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
// Many keys may change at once, and then share their waits for keepers and disk.
func (l *Library) point(ctx context.Context, r directory.Record) (_ File, replaced content.ID, _ error) {
	turn := l.turns[directory.Position(r.Key)%uint32(len(l.turns))]
	turn <- struct{}{}
	defer func() { <-turn }()

	old, err := l.claim(ctx, r.Key)
	if err != nil {
		return File{}, replaced, err
	}
	if r.Version = old.Version; r.File != old.File || !old.Signer.Equal(l.Key.Public()) {
		r.Version++
	}
	s := r.Sign(l.Key)
	if err := l.announce(ctx, meshcache.Record{Key: r.Key, File: r.File, Own: true, Body: s}); err != nil {
		return File{}, replaced, err
	}
	l.polls.note(r.Key, File{}, l.polls.begin(), time.Now())
	l.noticeMove(r.Key, r.File)
	return fileOf(r, s), old.File, nil
}

// announce makes a record durable and then tells its keeper, so that after a crash
// no name points at a file that is no longer pinned. A refusal undoes it.
func (l *Library) announce(ctx context.Context, record meshcache.Record) error {
	l.naming.Lock()
	before, missing := l.Store.Record(record.Key)
	err := l.Store.PutRecord(record)
	l.naming.Unlock()
	var standing directory.Signed
	if err = cmp.Or(err, l.Store.Sync()); err == nil {
		standing, err = l.Directory.Put(ctx, record.Body)
	}
	if err == nil && bytes.Equal(standing, record.Body) {
		return nil
	}
	err = cmp.Or(err, fmt.Errorf("%w, which has just taken it", ErrNotOurs))

	l.naming.Lock()
	defer l.naming.Unlock()
	if missing == nil && before.Own {
		return errors.Join(err, l.Store.PutRecord(before))
	}
	return errors.Join(err, l.Store.RemoveRecord(record.Key))
}

// release lets a copy go, if none of our names or pins points at it any more. The
// caller holds l.naming.
func (l *Library) release(id content.ID, letGo func(content.ID) error) error {
	name, err := l.ownName(id)
	if err == nil && name == "" && l.pinsOf(id) == nil && l.held[id] == 0 {
		err = letGo(id)
	}
	if errors.Is(err, meshcache.ErrNotHeld) {
		return nil
	}
	return err
}

// checkNotOurs returns an ErrPublished if a file is published here. The caller holds
// l.naming.
func (l *Library) checkNotOurs(id content.ID) error {
	name, err := l.ownName(id)
	if err != nil {
		return err
	}
	if name != "" {
		return fmt.Errorf("%w, as %q: remove that name instead", ErrPublished, name)
	}
	if l.held[id] > 0 {
		return fmt.Errorf("%w, at this moment", ErrPublished)
	}
	return nil
}

func (l *Library) ownName(id content.ID) (string, error) {
	if id == (content.ID{}) {
		return "", nil // it is what withdrawn names point at
	}
	records, err := l.Store.RecordsOf(id)
	for _, r := range records {
		if name, ok := strings.CutPrefix(r.Key, keyPrefix); ok && r.Own {
			return name, nil
		}
	}
	return "", err
}
