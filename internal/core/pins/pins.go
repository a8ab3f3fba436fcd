// Package pins decides which copies are pinned. It is the only code above the Store
// that sets or clears Copy.Pinned.
//
// A copy stays pinned while it has any of these reasons:
//
//   - This router has published it under a name. That is an own record in the Store.
//   - A URL is pinned at it. That is an own record too, with a web key.
//   - A name or an id is pinned at it. That is a note in the Store.
//   - Another router has pushed it here for a name. That is a note too.
//   - A pin or an upload of it is under way. That is a [Hold], which is in memory only.
//
// Two rules keep the flag true to the reasons, whatever runs at the same time. A
// reason is added only by a caller that has a Hold on the file. And whenever a reason
// ends, [Pins] counts the remaining ones again, under its lock.
//
// A [Repairer] fetches again the chunks that pinned copies have lost.
package pins

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/local"
	"github.com/earshot-mesh/earshot/internal/core/transfer"
	"github.com/earshot-mesh/earshot/meshcache"
)

// maxNotes is the most names and ids that a router pins, besides what it publishes.
const maxNotes = 4096

// Errors from Pins.
var (
	ErrPublished = errors.New("the file is published from this router")
	ErrNotPinned = errors.New("not pinned on this router")
	ErrTooMany   = errors.New("this router has too many pins")
)

// An Opener reads files from wherever they are in the mesh, as a transfer.Engine does.
type Opener interface {
	Open(ctx context.Context, id content.ID, hint *transfer.Hint) (*transfer.Reader, error)
}

// Pins keeps one router's pinned copies in step with their reasons. It is safe for
// concurrent use.
type Pins struct {
	store  *meshcache.Store
	files  Opener
	notes  *notes
	pushed *notes

	mu    sync.Mutex // held while a reason or a copy's flag changes
	holds map[*Hold]bool
}

// Open reads the pins, and leaves to the cache the copies whose only reason was a
// Hold when the router last stopped. So it must come before any upload.
func Open(store *meshcache.Store, files Opener, log *slog.Logger) (*Pins, error) {
	byKey, err := store.Pins()
	if err != nil {
		return nil, fmt.Errorf("read the pins: %w", err)
	}
	if count, err := store.UnpinUnclaimed(); err != nil {
		log.Debug("cannot unpin the files that have no name", "error", err)
	} else if count > 0 {
		log.Info("left to the cache the uploads and pins that a crash cut off", "files", count)
	}
	pushed := &notes{store: store, prefix: pushedPrefix, limit: maxPushed, byKey: map[string]content.ID{}}
	for stored, id := range byKey {
		if key, isPushed := strings.CutPrefix(stored, pushedPrefix); isPushed {
			pushed.byKey[key] = id
			delete(byKey, stored)
		}
	}
	pinned := &notes{store: store, limit: maxNotes, byKey: byKey}
	return &Pins{store: store, files: files, notes: pinned, pushed: pushed, holds: map[*Hold]bool{}}, nil
}

// IDKey returns the key under which an id is pinned. A name's is its record's key.
func IDKey(id content.ID) string { return "id/" + id.String() }

// File returns the file at which a name's or an id's key is pinned. The id is zero
// while the pin is parked. It never waits for the disk.
func (p *Pins) File(key string) (id content.ID, pinned bool) { return p.notes.get(key) }

// All returns the files of the pinned names and ids, by key.
func (p *Pins) All() map[string]content.ID { return p.notes.all() }

// Unpin durably takes off the pin of a name or an id.
func (p *Pins) Unpin(key string) error {
	return p.durably(func() error {
		id, pinned := p.notes.get(key)
		if !pinned {
			return ErrNotPinned
		}
		if err := p.notes.remove(key); err != nil {
			return err
		}
		return p.settle(id)
	})
}

// Park lets go of a pinned name's file, but keeps the pin for when the name is back.
func (p *Pins) Park(key string) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	id, pinned := p.notes.get(key)
	if !pinned {
		return ErrNotPinned
	}
	if err := p.notes.put(key, content.ID{}); err != nil {
		return err
	}
	return p.settle(id)
}

// UnpinFile durably takes off a file's pins by name and by id. Pins by URL are a list
// of their own, and are taken off only if the file has no other pin. It refuses a
// file that is published here.
func (p *Pins) UnpinFile(id content.ID) error {
	return p.durably(func() error {
		r, err := p.unpublishedReasons(id)
		if err != nil {
			return err
		}
		c, err := local.Copy(p.store, id)
		switch {
		case err != nil:
		case len(r.notes) > 0:
			err = p.notes.remove(r.notes...)
		case len(r.urls) > 0:
			err = p.removeURLs(r.urls...)
		case len(r.pushed) > 0:
			err = fmt.Errorf("%w: it is kept here for its publisher, and only blocking it keeps it away", ErrNotPinned)
		case !c.Pinned:
			err = ErrNotPinned
		}
		if err != nil {
			return err
		}
		return p.settle(id)
	})
}

// UnpinURL durably takes off the pin of the URL that has a record's key.
func (p *Pins) UnpinURL(key string) error {
	return p.durably(func() error {
		stored, err := local.Record(p.store, key)
		if err != nil {
			return err
		}
		if !isURLPin(stored) {
			return ErrNotPinned
		}
		if err := p.removeURLs(stored); err != nil {
			return err
		}
		return p.settle(stored.File)
	})
}

// RefreshURL stores a newer record for a URL, if that is still pinned at the file.
func (p *Pins) RefreshURL(key string, id content.ID, signed []byte) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	stored, err := local.Record(p.store, key)
	if err != nil || !isURLPin(stored) || stored.File != id {
		return err
	}
	stored.Body = signed
	return p.store.PutRecord(stored)
}

// Discard durably deletes a copy and all its pins, unless it is published here. With
// no copy, the pins still go, and it returns meshcache.ErrNotHeld.
func (p *Pins) Discard(id content.ID) error {
	return p.durably(func() error {
		r, err := p.unpublishedReasons(id)
		if err != nil {
			return err
		}
		if err := errors.Join(p.notes.remove(r.notes...), p.pushed.remove(r.pushed...), p.removeURLs(r.urls...)); err != nil {
			return err
		}
		return p.store.Remove(id)
	})
}

// DeleteUnlessPinned deletes a copy, unless it is pinned or has a reason to be.
func (p *Pins) DeleteUnlessPinned(id content.ID) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	c, err := local.Copy(p.store, id)
	if err != nil || c.Pinned {
		return err
	}
	return p.ifFree(id, p.store.Remove)
}

// CheckUnpublished returns an ErrPublished if a file is published here, or is about
// to be.
func (p *Pins) CheckUnpublished(id content.ID) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	_, err := p.unpublishedReasons(id)
	return err
}

func (p *Pins) hasReason(id content.ID) (bool, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	r, err := p.reasons(id)
	return !r.none(), err
}

// durably makes a change under the lock. It waits for the disk outside the lock, so
// that many changes can share one sync.
func (p *Pins) durably(change func() error) error {
	p.mu.Lock()
	err := change()
	p.mu.Unlock()
	if errors.Is(err, ErrNotPinned) || errors.Is(err, ErrPublished) {
		return err // nothing has changed
	}
	return cmp.Or(p.store.Sync(), err)
}

// reasons are all that keep one file pinned.
type reasons struct {
	published []meshcache.Record
	urls      []meshcache.Record
	notes     []string // the keys of pinned names and ids
	pushed    []string // the keys of the names for which it was pushed here
	// pinning and publishing are set by Holds.
	pinning, publishing bool
}

func (r reasons) none() bool {
	return len(r.published)+len(r.urls)+len(r.notes)+len(r.pushed) == 0 && !r.pinning && !r.publishing
}

func isURLPin(r meshcache.Record) bool { return r.Own && strings.HasPrefix(r.Key, directory.WebPrefix) }

// The caller of each method below holds p.mu.

func (p *Pins) reasons(id content.ID) (r reasons, _ error) {
	if id == (content.ID{}) {
		return r, nil // removed names and parked pins point at it, and it is no file
	}
	records, err := p.store.RecordsOf(id)
	if err != nil {
		return r, err
	}
	for _, record := range records {
		if isURLPin(record) {
			r.urls = append(r.urls, record)
		} else if record.Own {
			r.published = append(r.published, record)
		}
	}
	r.notes, r.pushed = p.notes.keysOf(id), p.pushed.keysOf(id)
	for h := range p.holds {
		if h.id == id {
			r.pinning = r.pinning || !h.publishing
			r.publishing = r.publishing || h.publishing
		}
	}
	return r, nil
}

// unpublishedReasons is reasons, but refuses a file that is published here.
func (p *Pins) unpublishedReasons(id content.ID) (reasons, error) {
	r, err := p.reasons(id)
	switch {
	case err != nil:
	case len(r.published) > 0:
		_, name, _ := strings.Cut(r.published[0].Key, "/") // a key is its kind, a slash and the name
		err = fmt.Errorf("%w, as %q: remove that name instead", ErrPublished, name)
	case r.publishing:
		err = fmt.Errorf("%w, at this moment", ErrPublished)
	}
	return r, err
}

// settle unpins a copy that has no reason left.
func (p *Pins) settle(id content.ID) error { return p.ifFree(id, p.leaveToCache) }

// ifFree calls letGo if a file has no reason left. That there is no copy is no error.
func (p *Pins) ifFree(id content.ID, letGo func(content.ID) error) error {
	r, err := p.reasons(id)
	if err != nil || !r.none() {
		return err
	}
	if err := letGo(id); !errors.Is(err, meshcache.ErrNotHeld) {
		return err
	}
	return nil
}

// leaveToCache unpins a copy. An upload stops being an original, since no name needs
// it. What this router brought in from the web stays one.
func (p *Pins) leaveToCache(id content.ID) error {
	c, err := p.store.Get(id)
	if err != nil {
		return err
	}
	if c.Chunks() == 0 {
		return p.store.Remove(id) // it was entered only so that it would be fetched
	}
	uploaded, unreadable := Uploaded(p.store, c)
	err = p.store.Update(id, func(c *meshcache.Copy) {
		c.Pinned = false
		if uploaded {
			c.Class, c.Worth = meshcache.Optional, 0
		}
	})
	return cmp.Or(unreadable, err)
}

// removeURLs turns URLs' pins into ordinary records, which go when their file does.
func (p *Pins) removeURLs(records ...meshcache.Record) error {
	for _, stored := range records {
		stored.Own = false
		// A pinned variant lies under its URL's key, where it means nothing once unpinned.
		r, err := directory.Signed(stored.Body).Decode()
		if err == nil && r.Key == stored.Key && p.store.PutRecord(stored) == nil {
			continue
		}
		if err := p.store.RemoveRecord(stored.Key); err != nil {
			return err
		}
	}
	return nil
}
