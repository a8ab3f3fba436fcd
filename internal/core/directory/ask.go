package directory

import (
	"bytes"
	"cmp"
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// askNextAfter is how long a winner has before the next is asked as well.
	askNextAfter = 500 * time.Millisecond
	// MaxListed is the most records in a listing.
	MaxListed = 20000
)

// Errors from asking the directory.
var (
	ErrUnknown  = errors.New("the mesh's directory does not know it")
	ErrNoKeeper = errors.New("none of its keepers answered")
)

// inTurn asks a position's winners in order of rank, until one has the answer.
// A winner that does not returns ErrUnknown.
func inTurn[T any](ctx context.Context, d *Directory, position uint32, ask func(context.Context, sublayer.RouterID) (T, error)) (T, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	type result struct {
		value T
		err   error
	}
	_, ring := d.view()
	winners, results := ring.Winners(position, Winners), make(chan result, Winners)
	var none T
	var unknown, failure error
	for waiting := 0; waiting > 0 || len(winners) > 0; {
		var next <-chan time.Time
		if len(winners) > 0 {
			go func(id sublayer.RouterID) {
				value, err := ask(ctx, id)
				results <- result{value, err}
			}(winners[0].ID)
			winners, waiting, next = winners[1:], waiting+1, time.After(askNextAfter)
		}
		select {
		case <-next:
		case r := <-results:
			switch waiting--; {
			case r.err == nil:
				return r.value, nil
			case errors.Is(r.err, ErrUnknown):
				unknown = r.err
			default:
				failure = fmt.Errorf("%w: %w", ErrNoKeeper, r.err)
			}
		}
	}
	return none, cmp.Or(unknown, failure)
}

// Request counts a client's request for a file, and says where the file is.
func (d *Directory) Request(ctx context.Context, id content.ID) (Info, error) {
	if d.DiCAS {
		reply, err := d.search(ctx, searchRequest{File: id})
		return reply.Info, err
	}
	return d.lookup(ctx, lookupRequest{File: id, Count: true})
}

// Describe says where a file is, and counts nothing. It always asks the ring,
// since it is called when an answer has proved wrong. Holders that have failed the
// caller make way for others.
func (d *Directory) Describe(ctx context.Context, id content.ID, failed ...sublayer.RouterID) (Info, error) {
	d.mu.Lock()
	d.answers.Forget(id)
	d.mu.Unlock()
	return d.lookup(ctx, lookupRequest{File: id, Failed: failed[:min(len(failed), maxFailed)]})
}

func (d *Directory) lookup(ctx context.Context, r lookupRequest) (Info, error) {
	return inTurn(ctx, d, r.File.Position(), func(ctx context.Context, winner sublayer.RouterID) (Info, error) {
		info, err := call(ctx, d, lookupCall, winner, r)
		if err != nil {
			return Info{}, err
		}
		if info == nil || !info.bound() {
			return Info{}, ErrUnknown
		}
		return *info, nil
	})
}

// bound cuts another router's answer to the limits, and reports whether it can be
// true.
func (i *Info) bound() bool {
	i.Holders = i.Holders[:min(len(i.Holders), maxListed)]
	return content.UnknownSize <= i.Size && i.Size <= content.MaxSize
}

// MayEvict asks a file's keeper whether this router's copy may go. Silence is no.
func (d *Directory) MayEvict(ctx context.Context, id content.ID) bool {
	approved, err := call(ctx, d, evictCall, d.Keeper(id.Position()), id)
	if err != nil {
		d.stillHeld(id)
	}
	return err == nil && approved
}

// stillHeld reports a copy again. Its keeper may have struck it off, in an answer
// that was lost.
func (d *Directory) stillHeld(id content.ID) {
	if c, err := d.Store.Get(id); err == nil {
		d.News.Changed(c)
	}
}

// Resolve returns the record for a key.
func (d *Directory) Resolve(ctx context.Context, key string) (Signed, error) {
	return inTurn(ctx, d, Position(key), func(ctx context.Context, winner sublayer.RouterID) (Signed, error) {
		s, err := call(ctx, d, resolveCall, winner, key)
		if err != nil {
			return nil, err
		}
		if r, err := s.Open(); err != nil || r.Key != key {
			return nil, ErrUnknown
		}
		return s, nil
	})
}

// Put offers a record to its keeper, and returns the one that stands afterwards.
// If that is s, the other winners are told in the background.
func (d *Directory) Put(ctx context.Context, s Signed) (Signed, error) {
	r, err := s.Decode()
	if err != nil {
		return nil, err
	}
	standing, err := inTurn(ctx, d, Position(r.Key), func(ctx context.Context, winner sublayer.RouterID) (Signed, error) {
		return call(ctx, d, putCall, winner, s)
	})
	if bytes.Equal(standing, s) {
		d.News.record(r.Key, s)
	}
	return standing, err
}

// List returns the records with a prefix, in order of key, and whether that is
// all of them. Their signatures are unchecked: Resolve a key before using it.
func (d *Directory) List(ctx context.Context, prefix string) (records []Record, whole bool) {
	_, ring := d.view()
	var mu sync.Mutex
	var g errgroup.Group
	g.SetLimit(atOnce)
	for _, member := range ring.members {
		g.Go(func() error {
			read := 0
			for request := (listRequest{Prefix: prefix}); ; {
				page, err := call(ctx, d, listCall, member.ID, request)
				mu.Lock()
				for _, s := range page.Records {
					read += max(len(s), ed25519.SignatureSize)
					if r, err := s.Decode(); err == nil && !r.Withdrawn {
						records = append(records, r)
					}
				}
				if len(records) > MaxListed || read > maxRegistry+maxWebRegistry {
					err = errors.New("too many records")
				}
				mu.Unlock()
				if err != nil || len(page.Records) == 0 || page.Next <= request.After {
					return err
				}
				request.After = page.Next
			}
		})
	}
	whole = g.Wait() == nil
	slices.SortFunc(records, func(a, b Record) int { return cmp.Compare(a.Key, b.Key) })
	return slices.CompactFunc(records, func(a, b Record) bool { return a.Key == b.Key }), whole
}
