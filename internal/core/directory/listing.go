package directory

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/mesh/identity"
	"github.com/earshot-mesh/earshot/internal/mesh/trust"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// maxListing is the bytes of one Listing, in which an Entry counts as its key and
	// entrySize. A record is larger than that, so all that one keeper has fits.
	maxListing, entrySize = maxRegistry, 128
	// A keeper is taken to be learning names for learningFor after each large batch, and a
	// listing waits for it up to learningWaits times as long.
	learningFor, learningWaits = time.Second, 10
)

// Why a keeper's part of a listing is not whole. Each follows the router's name.
var (
	errSilent   = errors.New("did not answer")
	errOverflow = errors.New("has no room for all the names that it should keep")
	errLearning = errors.New("is still being told the mesh's names")
	errEndless  = errors.New("sent more names than a router can keep")
)

// An Entry is what a listing keeps of a record. Its signature is unchecked: Resolve a
// key before using it.
type Entry struct {
	Key     string
	File    content.ID
	Size    int64
	Version uint64
	Signer  sublayer.RouterID
	Copies  int

	signerKey [ed25519.PublicKeySize]byte
}

// Entry returns r as a listing has it.
func (r *Record) Entry() Entry {
	e := Entry{Key: r.Key, File: r.File, Size: r.Size, Version: r.Version, Signer: identity.RouterID(r.Signer), Copies: r.Copies}
	copy(e.signerKey[:], r.Signer)
	return e
}

// A Listing is names that point at files, in order of key.
type Listing struct {
	Entries []Entry
	// Next is set if there were more than fit. They are the keys after it.
	Next string
	// Missing says why some before Next may be missing, and is nil if none is.
	Missing error
}

// List returns the first Listing of a prefix as records, which have their signers' keys,
// and whether that is all of them.
func (c *Client) List(ctx context.Context, prefix string) (records []Record, whole bool) {
	listed := c.ListAfter(ctx, prefix, "")
	for i := range listed.Entries {
		e := &listed.Entries[i]
		records = append(records, Record{Key: e.Key, File: e.File, Size: e.Size, Version: e.Version, Signer: e.signerKey[:], Copies: e.Copies})
	}
	return records, listed.Missing == nil && listed.Next == ""
}

// ListAfter returns the names whose keys have a prefix, and come after a key.
func (c *Client) ListAfter(ctx context.Context, prefix, after string) Listing {
	m, ring := c.view.current()
	all := &gathering{room: maxListing}
	g := fanOut()
	for _, member := range ring.members {
		g.Go(func() error {
			err := c.listFrom(ctx, member.ID, listRequest{Prefix: prefix, After: after}, all)
			if err != nil {
				router, _ := m.Router(member.ID)
				err = fmt.Errorf("router %s %w", cmp.Or(router.Profile.Name, member.ID.String()), err)
			}
			return err
		})
	}
	missing := g.Wait()
	all.trim()
	return Listing{Entries: all.entries, Next: all.last, Missing: missing}
}

// listFrom adds one keeper's pages to a listing. A faulty keeper could send pages for
// ever, so it stops when it has read more than a Registry can hold.
func (c *Client) listFrom(ctx context.Context, from sublayer.RouterID, request listRequest, all *gathering) (missing error) {
	for bytesRead, waits := 0, 0; bytesRead <= maxRegistry+maxWebRegistry; {
		page, err := trust.Call(ctx, c.caller, listCall, from, request)
		switch {
		case err != nil:
			return errSilent
		case page.Learning && bytesRead == 0 && waits < learningWaits:
			waits++
			_ = task.Sleep(ctx, learningFor) // the next call sees that ctx has ended
			continue
		case page.Learning:
			missing = errLearning
		case page.Overflowed:
			missing = errOverflow
		}
		for _, s := range page.Records {
			bytesRead += max(len(s), ed25519.SignatureSize)
		}
		last := all.add(page.Records)
		restWouldNotFit := last != "" && page.Next >= last
		if len(page.Records) == 0 || page.Next <= request.After || restWouldNotFit {
			return missing
		}
		request.After = page.Next
	}
	return errEndless
}

// A gathering takes records from several keepers at once, and keeps the first that fit.
type gathering struct {
	room int

	mu      sync.Mutex
	entries []Entry
	size    int
	last    string // the last key that fits, once some have not
}

// add takes the records that point to a file, and returns g.last.
func (g *gathering) add(page []Signed) (last string) {
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, s := range page {
		r, err := s.Decode()
		fits := g.last == "" || r.Key <= g.last
		if err == nil && !r.Withdrawn && fits {
			g.entries = append(g.entries, r.Entry())
			g.size += len(r.Key) + entrySize
		}
	}
	// The slack saves sorting after every page.
	if g.size > g.room+g.room/8 {
		g.trim()
	}
	return g.last
}

// trim sorts the entries, and drops those that do not fit. The caller holds the lock, or
// is the only one left.
func (g *gathering) trim() {
	slices.SortFunc(g.entries, func(a, b Entry) int { return cmp.Compare(a.Key, b.Key) })
	g.entries = slices.CompactFunc(g.entries, func(a, b Entry) bool { return a.Key == b.Key })
	g.size = 0
	for i, e := range g.entries {
		if i > 0 && g.size+len(e.Key)+entrySize > g.room {
			g.entries, g.last = slices.Delete(g.entries, i, len(g.entries)), g.entries[i-1].Key
			return
		}
		g.size += len(e.Key) + entrySize
	}
}
