package backup

import (
	"cmp"
	"context"
	"errors"
	"io"
	"math/big"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/earshot-mesh/earshot/internal/base/durable"
	"github.com/earshot-mesh/earshot/internal/service/library/names"
)

// atOnce is how many files a round fetches at a time.
const atOnce = 4

// A round tries each entry of the list once, and then strikes out those that are settled.
// Trying an entry twice does no harm, so a power cut costs only time.
type round struct {
	path      string
	header    Header
	fetcher   *fetcher
	republish bool
	note      func(entry, error)

	mu      sync.Mutex
	settled big.Int // a bit for each entry, in the order in which they were tried
}

func (r *round) run(ctx context.Context) error {
	later, err := r.fetcher.unclaimed(ctx)
	if err != nil {
		return err
	}
	var tries errgroup.Group
	tries.SetLimit(atOnce)
	count := 0
	try := func(e entry) error {
		n := count
		count++
		tries.Go(func() error { r.try(ctx, n, e); return nil })
		return ctx.Err()
	}
	_, err = scan(r.path, func(e entry) error {
		delete(later, keyOf(e))
		return try(e)
	})
	var added []entry
	for key := range later {
		if err == nil {
			name, _ := names.FromKey(key)
			added = append(added, entry{Later: name})
			err = try(entry{Later: name})
		}
	}
	_ = tries.Wait() // each has noted its own outcome
	if r.settled.Sign() == 0 && len(added) == 0 {
		return err // flash is not written for nothing
	}
	return cmp.Or(err, r.rewrite(added))
}

func (r *round) try(ctx context.Context, n int, e entry) {
	err := r.fetcher.fetch(ctx, e, r.republish)
	r.note(e, err)
	if err == nil || errors.Is(err, errRemoved) {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.settled.SetBit(&r.settled, n, 1)
	}
}

func (r *round) rewrite(added []entry) error {
	return durable.Replace(r.path, func(out io.Writer) error {
		w, n := newWriter(out, r.header), 0
		keep := func(e entry) error {
			if r.settled.Bit(n) == 0 {
				w.add(e)
			}
			n++
			return nil
		}
		if _, err := scan(r.path, keep); err != nil {
			return err
		}
		for _, e := range added {
			_ = keep(e) // close returns any error
		}
		return w.close()
	})
}
