package chaos

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
)

// One request in publishEvery is an upload, and one read in byIDEvery is by id.
const publishEvery, byIDEvery = 8, 3

// load starts a storm's requests at a steady pace, however slowly they end.
func (r *run) load(ctx context.Context, random *rand.Rand, requests *sync.WaitGroup) {
	for i := range r.Storm / r.Every {
		n, router, seed := r.names[random.IntN(len(r.names))], random.IntN(len(r.clients)), random.Uint64()
		requests.Go(func() {
			if i%publishEvery == 0 {
				r.request(ctx, "publish", n.owner, func(ctx context.Context) error { return r.publish(ctx, n.owner, n, seed) })
			} else {
				r.request(ctx, "read", router, func(ctx context.Context) error { return r.read(ctx, router, n, seed%byIDEvery == 0, true) })
			}
		})
		pause(ctx, r.Every)
	}
}

// contest publishes one new name on both sides of a partition, late enough for the
// maps to have parted.
func (r *run) contest(ctx context.Context, partition Fault, n *name, seed uint64) {
	pause(ctx, partition.At+partition.For*2/3)
	outside := 0
	for slices.Contains(partition.Routers, outside) {
		outside++
	}
	for side, router := range []int{partition.Routers[0], outside} {
		r.request(ctx, "contest", router, func(ctx context.Context) error { return r.publish(ctx, router, n, seed+uint64(side)) })
	}
}

// readAll reads each name once in the calm, when no failure has an excuse.
func (r *run) readAll(ctx context.Context, random *rand.Rand, names []*name) error {
	ctx, cancel := context.WithTimeout(ctx, hangAfter)
	defer cancel()
	for _, n := range names {
		router := random.IntN(len(r.clients))
		if err := r.read(ctx, router, n, false, false); err != nil {
			return fmt.Errorf("r%d reads %q: %w", router, n.text, err)
		}
	}
	return nil
}
