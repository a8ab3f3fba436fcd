package library

import (
	"context"
	"crypto/ed25519"
	"errors"
	"slices"
	"strings"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/meshcache"
)

// A Retraction is what this router has taken back.
type Retraction struct {
	ID    content.ID `json:"id"`
	Names []string   `json:"names"`
	// Kept is set if another of this router's names, or a pin, still needs the file.
	Kept bool `json:"kept"`
}

// RetractName is Withdraw, and has announce tell the mesh to drop the file. That
// comes first, so that a failure leaves the name by which to try again.
func (l *Library) RetractName(ctx context.Context, name string, announce func(content.ID) error) (Retraction, error) {
	f, err := l.resolve(ctx, name)
	if err == nil {
		_, err = l.claim(ctx, keyPrefix+f.Name)
	}
	if err != nil {
		return Retraction{}, err
	}
	return l.retract(ctx, f.ID, []string{f.Name}, announce)
}

// RetractID is RetractName for all of a file's names. It may have none left, as an
// old version does, so long as this router has the copy that it published.
func (l *Library) RetractID(ctx context.Context, id content.ID, announce func(content.ID) error) (Retraction, error) {
	records, err := l.Store.RecordsOf(id)
	if err != nil {
		return Retraction{}, err
	}
	names := []string{}
	for _, r := range records {
		if name, ok := strings.CutPrefix(r.Key, keyPrefix); ok && r.Own {
			names = append(names, name)
		}
	}
	if c, _ := l.Store.Get(id); id == (content.ID{}) || len(names) == 0 && (c.Via != meshcache.Published || l.fromWeb(&c)) {
		return Retraction{}, ErrNotPublished
	}
	return l.retract(ctx, id, names, announce)
}

func (l *Library) retract(ctx context.Context, id content.ID, names []string, announce func(content.ID) error) (Retraction, error) {
	if err := announce(id); err != nil {
		return Retraction{}, err
	}
	for _, name := range names {
		if err := l.Withdraw(ctx, name); err != nil {
			return Retraction{}, err
		}
	}
	l.naming.Lock()
	defer l.naming.Unlock()
	err := errors.Join(l.release(id, l.Store.Remove), l.Store.Sync())
	c, _ := l.Store.Get(id) // with no copy, it has no class
	return Retraction{id, names, c.Class != 0}, err
}

// Droppable reports whether this router has a copy that these publishers' word is
// enough to delete: one that is not pinned, did not come from the web, and is not
// known here by a name of anyone else's.
func (l *Library) Droppable(id content.ID, publishers []ed25519.PublicKey) bool {
	c, err := l.Store.Get(id)
	if err != nil || c.Pinned || l.fromWeb(&c) {
		return false
	}
	records, err := l.Store.RecordsOf(id)
	return err == nil && !slices.ContainsFunc(records, func(stored meshcache.Record) bool {
		r, _ := directory.Signed(stored.Body).Decode() // one that does not open is nobody's
		return !slices.ContainsFunc(publishers, func(key ed25519.PublicKey) bool { return key.Equal(r.Signer) })
	})
}

// Named returns the files that any name in the mesh stands for, blocked or not, and
// whether that is all of them.
func (l *Library) Named(ctx context.Context) (files map[content.ID]bool, whole bool) {
	records, whole := l.Directory.List(ctx, keyPrefix)
	files = map[content.ID]bool{}
	for _, r := range records {
		files[r.File] = true
	}
	return files, whole
}

// Drop deletes a copy, unless it has come to be pinned.
func (l *Library) Drop(id content.ID) error {
	l.naming.Lock()
	defer l.naming.Unlock()
	if c, _ := l.Store.Get(id); c.Pinned { // with no copy, it is not
		return nil
	}
	return l.release(id, l.Store.Remove)
}

func (l *Library) fromWeb(c *meshcache.Copy) bool {
	for chunk := range content.Chunks(c.Size) {
		if !c.Has(chunk) {
			continue
		}
		if b, err := l.Store.Read(c.ID, chunk, make([]byte, meshcache.BufferSize)); err == nil {
			return b.FromWeb()
		}
	}
	return false
}
