package library

import (
	"bytes"
	"cmp"
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"io"

	"github.com/dustin/go-humanize"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/local"
	"github.com/earshot-mesh/earshot/internal/core/pins"
	"github.com/earshot-mesh/earshot/internal/mesh/identity"
	"github.com/earshot-mesh/earshot/internal/service/library/names"
	"github.com/earshot-mesh/earshot/meshcache"
)

// A Publisher makes, changes and removes this router's own names.
type Publisher struct {
	key        ed25519.PrivateKey
	store      *meshcache.Store
	records    *records
	keepers    Directory
	pins       *pins.Pins
	resolver   *Resolver
	holdUpload func(content.ID) (*pins.Hold, error)
	copies     api.CopyCount
	published  func(key string)

	// A name changes in its turn, which may be a long wait for keepers. Names with
	// different turns change at once, and share their waits for the disk.
	turns [64]chan struct{}
}

// Publish pins all of r on this router, and points a name at it. When it returns
// without an error, both are durable.
func (p *Publisher) Publish(ctx context.Context, name string, r io.Reader) (api.File, error) {
	return p.PublishSized(ctx, name, r, content.UnknownSize, 0)
}

// PublishSized is Publish for a file whose size may be known. One that cannot fit
// is then refused before any of it is read. With 0 copies, the router's setting counts.
func (p *Publisher) PublishSized(ctx context.Context, name string, r io.Reader, size int64, copies api.CopyCount) (api.File, error) {
	key, err := names.Key(name)
	if err != nil {
		return api.File{}, err
	}
	// A refusal should come before the upload, not after it.
	if err := p.resolver.checkNotBlocked(key, content.ID{}); err != nil {
		return api.File{}, err
	}
	if _, _, err := p.latestIfOurs(ctx, key); err != nil {
		return api.File{}, err
	}
	c, err := p.take(r, size)
	if err != nil {
		return api.File{}, err
	}
	upload, err := p.holdUpload(c.ID)
	if err != nil {
		return api.File{}, err
	}
	record := directory.Record{Key: key, File: c.ID, Size: c.Size}
	if copies := cmp.Or(copies, p.copies); copies != 1 {
		record.Copies = int(copies)
	}
	// Readers of the old version may be in mid-file, so it is left to the cache.
	f, err := p.point(ctx, record, (*pins.Hold).Release)
	if err == nil && record.Copies != 0 {
		p.published(key)
	}
	return f.File, errors.Join(err, upload.Release())
}

// Remove takes away a name that this router published, and deletes the original
// unless it has another name, or a pin. Other routers' copies stay.
func (p *Publisher) Remove(ctx context.Context, name string) error {
	f, err := p.resolver.resolveEvenIfBlocked(ctx, name)
	if err != nil {
		return err
	}
	if _, err := p.point(ctx, directory.Record{Key: f.key(), Withdrawn: true}, (*pins.Hold).ReleaseAndDelete); err != nil {
		return err
	}
	return p.store.Sync()
}

// WithdrawName is Remove, and has announce tell the mesh to drop the file. That
// comes first, so that a failure leaves the name by which to try again.
func (p *Publisher) WithdrawName(ctx context.Context, name string, announce func(content.ID) error) (api.Withdrawal, error) {
	f, err := p.resolver.resolveEvenIfBlocked(ctx, name)
	if err != nil {
		return api.Withdrawal{}, err
	}
	if _, _, err := p.latestIfOurs(ctx, f.key()); err != nil {
		return api.Withdrawal{}, err
	}
	return p.withdraw(ctx, f.ID, []string{f.Name}, announce)
}

// WithdrawID is WithdrawName for all of a file's names. It may have none left, as an
// old version does, so long as this router has the copy that it published.
func (p *Publisher) WithdrawID(ctx context.Context, id content.ID, announce func(content.ID) error) (api.Withdrawal, error) {
	if id == (content.ID{}) {
		return api.Withdrawal{}, ErrNotPublished
	}
	stored, err := p.store.RecordsOf(id)
	if err != nil {
		return api.Withdrawal{}, err
	}
	ours := []string{}
	for _, r := range stored {
		if name, ok := names.FromKey(r.Key); ok && r.Own {
			ours = append(ours, name)
		}
	}
	if len(ours) == 0 {
		if err := p.checkUploaded(id); err != nil {
			return api.Withdrawal{}, err
		}
	}
	return p.withdraw(ctx, id, ours, announce)
}

func (p *Publisher) checkUploaded(id content.ID) error {
	c, err := local.Copy(p.store, id)
	if err != nil {
		return err
	}
	if uploaded, err := pins.Uploaded(p.store, c); !uploaded {
		return cmp.Or(err, ErrNotPublished)
	}
	return nil
}

func (p *Publisher) withdraw(ctx context.Context, id content.ID, ours []string, announce func(content.ID) error) (api.Withdrawal, error) {
	if err := announce(id); err != nil {
		return api.Withdrawal{}, err
	}
	for _, name := range ours {
		if err := p.Remove(ctx, name); err != nil {
			return api.Withdrawal{}, err
		}
	}
	// If it had no name left, nothing has deleted it yet.
	if err := errors.Join(p.pins.HoldPublished(id).ReleaseAndDelete(), p.store.Sync()); err != nil {
		return api.Withdrawal{}, err
	}
	c, err := local.Copy(p.store, id)
	return api.Withdrawal{ID: id, Names: ours, Kept: c.Class != 0}, err
}

// latestIfOurs returns the record that ours would follow, unless the name is another
// router's.
func (p *Publisher) latestIfOurs(ctx context.Context, key string) (directory.Record, directory.Signed, error) {
	r, s, err := p.resolver.latest(ctx, key)
	if err == nil && s != nil && !r.Withdrawn && !r.Signer.Equal(p.key.Public()) {
		err = fmt.Errorf("%w, %v", ErrNotOurs, identity.RouterID(r.Signer))
	}
	return r, s, err
}

// point makes r its key's record. If that works, letGo ends a Hold on the file that
// the name stood for before.
func (p *Publisher) point(ctx context.Context, r directory.Record, letGo func(*pins.Hold) error) (File, error) {
	turn := p.turns[directory.Position(r.Key)%uint32(len(p.turns))]
	turn <- struct{}{}
	defer func() { <-turn }()

	old, oldSigned, err := p.latestIfOurs(ctx, r.Key)
	if err != nil {
		return File{}, err
	}
	r.Follow(oldSigned, p.key.Public().(ed25519.PublicKey))
	unchanged := r.File == old.File && r.Copies == old.Copies && old.Signer.Equal(p.key.Public())
	if unchanged {
		r.Version = old.Version
	}
	signed := r.Sign(p.key)
	f := fileOf(r, signed)

	// It is the stored record that pins a file, and the keepers' may be another.
	stored, err := p.records.get(r.Key)
	if err != nil {
		return File{}, err
	}
	if stored.Own {
		old.File = stored.File
	}
	// The old file must stay pinned until the keeper has answered, since a refusal puts
	// its record back.
	replaced := p.pins.HoldPublished(old.File)
	if err := p.announce(ctx, f); err != nil {
		return File{}, errors.Join(err, replaced.Release())
	}
	if oldSigned != nil && !unchanged {
		p.keepers.Replaced(r.Key, old.File, signed)
	}
	p.resolver.changedHere(r.Key, r.File)
	return f, letGo(replaced)
}

// announce makes a record durable and then tells its keeper, so that after a crash
// no name points at a file that is no longer pinned. A refusal undoes it.
func (p *Publisher) announce(ctx context.Context, f File) error {
	undo, err := p.records.putOwn(f)
	if err := cmp.Or(err, p.store.Sync()); err != nil {
		return errors.Join(err, undo())
	}
	standing, err := p.keepers.Put(ctx, f.signed)
	if err == nil && !bytes.Equal(standing, f.signed) {
		err = fmt.Errorf("%w, which has just taken it", ErrNotOurs)
	}
	if err != nil {
		return errors.Join(err, undo())
	}
	return nil
}

// take stores an upload. A file that is pinned here already needs no more of the
// quota, but its id is known only at its end. So an upload that does not fit is still
// read and hashed, if it could be such a file.
func (p *Publisher) take(r io.Reader, size int64) (meshcache.Copy, error) {
	u := p.store.Usage()
	free := max(u.PinQuota-u.Pinned, 0)
	if size != content.UnknownSize && size <= free-content.ChunkSize {
		return p.store.Publish(r)
	}

	var sum content.Sum
	var full error
	r = io.TeeReader(r, &sum)
	if size <= free {
		c, err := p.store.Publish(r)
		if !errors.Is(err, meshcache.ErrQuota) {
			return c, err
		}
		full = fmt.Errorf("%w; remove something, or raise --pin-quota", err)
	} else {
		full = fmt.Errorf("%w: the file has %s, and %s are free; remove something, or raise --pin-quota",
			meshcache.ErrQuota, humanize.IBytes(uint64(size)), humanize.IBytes(uint64(free)))
	}
	longest, err := p.longestMatch(size)
	if err != nil || longest < 0 {
		return meshcache.Copy{}, errors.Join(full, err)
	}
	if _, err := io.Copy(io.Discard, io.LimitReader(r, longest+1)); err != nil {
		return meshcache.Copy{}, err
	}
	c, err := local.Copy(p.store, sum.ID())
	if err != nil {
		return meshcache.Copy{}, err
	}
	if c.Pinned && c.Complete {
		return c, nil
	}
	return meshcache.Copy{}, full
}

// longestMatch returns the size of the longest pinned file that an upload of this
// size could turn out to be, or -1.
func (p *Publisher) longestMatch(size int64) (longest int64, err error) {
	longest = -1
	err = p.store.Each(content.ID{}, func(c meshcache.Copy) bool {
		sizeFits := size == content.UnknownSize || size == c.Size
		if c.Pinned && c.Complete && sizeFits {
			longest = max(longest, c.Size)
		}
		return true
	})
	return longest, err
}
