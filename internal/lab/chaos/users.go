package chaos

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/task"
)

const (
	maxFileSize = 3 * content.ChunkSize
	// hangAfter is how long a request may take to end, one way or the other.
	hangAfter = 90 * time.Second
)

// users publish and read through every router, and check what they get against
// what they were told.
type users struct {
	clients []*api.Client // one for each router
	names   []*name
	uptime  uptime
	tally   *tally
}

// publishFirst makes so many names, before any fault.
func (u *users) publishFirst(ctx context.Context, random *rand.Rand, names int) error {
	for i := range names {
		n := &name{text: fmt.Sprint("file ", i), owner: random.IntN(len(u.clients))}
		u.names = append(u.names, n)
		if err := u.publish(ctx, n.owner, n, random.Uint64()); err != nil {
			return fmt.Errorf("publish before any fault: %w", err)
		}
	}
	return nil
}

// A name is what the clients know of one name.
type name struct {
	text  string
	owner int

	publishing sync.Mutex
	mu         sync.Mutex
	// offered has the SHA-256 of each upload, in order. One that got no answer may
	// still have taken effect, so any from the last that was acknowledged may stand.
	offered      [][sha256.Size]byte
	acknowledged int
	id           content.ID // of that last one
	taken        bool       // some router has acknowledged an upload
}

func (n *name) offers(sum [sha256.Size]byte, mayBeStale bool) bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	if mayBeStale {
		return slices.Contains(n.offered, sum)
	}
	return slices.Contains(n.offered[n.acknowledged:], sum)
}

// publish uploads a new version through a router.
func (u *users) publish(ctx context.Context, router int, n *name, seed uint64) error {
	n.publishing.Lock()
	defer n.publishing.Unlock()
	source := rand.NewChaCha8(sha256.Sum256(fmt.Append(nil, seed)))
	data := make([]byte, 16+source.Uint64()%maxFileSize)
	_, _ = source.Read(data) // it never fails
	n.mu.Lock()
	n.offered = append(n.offered, sha256.Sum256(data))
	n.mu.Unlock()

	f, err := u.clients[router].Publish(ctx, n.text, bytes.NewReader(data), int64(len(data)))
	n.mu.Lock()
	defer n.mu.Unlock()
	n.taken = n.taken || err == nil
	if err == nil && router == n.owner {
		n.acknowledged, n.id = len(n.offered)-1, f.ID
	}
	return err
}

var (
	errWrongBytes = errors.New("wrong bytes")
	errBrokenOff  = errors.New("broken off")
)

// read fetches a name's file through a router, by the name or by the latest id.
func (u *users) read(ctx context.Context, router int, n *name, byID, mayBeStale bool) error {
	path, right := api.Path("/files/", n.text), func(sum [sha256.Size]byte) bool { return n.offers(sum, mayBeStale) }
	if byID {
		n.mu.Lock()
		want := n.offered[n.acknowledged]
		path, right = "/content/"+n.id.String(), func(sum [sha256.Size]byte) bool { return sum == want }
		n.mu.Unlock()
	}
	req, err := u.clients[router].NewRequest(ctx, http.MethodGet, path, nil)
	if err != nil {
		return err
	}
	if !mayBeStale {
		req.Header.Set("Cache-Control", "no-cache")
	}
	resp, err := u.clients[router].Do(req)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	data, err := io.ReadAll(resp.Body)
	if err != nil {
		return fmt.Errorf("%w: %w", errBrokenOff, err)
	}
	if !right(sha256.Sum256(data)) {
		return fmt.Errorf("%s: %w, %d of them, as %s", path, errWrongBytes, len(data), resp.Header.Get("Etag"))
	}
	return nil
}

// request runs one of a storm's requests, and counts how it ended.
func (u *users) request(ctx context.Context, what string, router int, do func(context.Context) error) {
	ctx, cancel := context.WithTimeout(ctx, hangAfter)
	defer cancel()
	stayedUp, began := u.uptime.watch(router), time.Now()
	err := do(ctx)
	outcome := outcomeOf(err, stayedUp())
	if ctx.Err() != nil {
		outcome = ""
	}
	u.tally.note(func(result *Result) {
		result.Slowest = max(result.Slowest, time.Since(began))
		if outcome == "" {
			result.Faults = append(result.Faults, fmt.Errorf("%s through r%d: %w", what, router, err))
		} else {
			result.Outcomes[what+": "+outcome]++
		}
	})
}

// Done is the outcome of a request that succeeded.
const Done = "done"

// outcomeOf returns "" for an end that no fault excuses.
func outcomeOf(err error, stayedUp bool) string {
	refusal, refused := errors.AsType[*api.Error](err)
	switch {
	case err == nil:
		return Done
	case errors.Is(err, errWrongBytes):
		return ""
	case !stayedUp:
		return "its router was down"
	case errors.Is(err, errBrokenOff):
		return errBrokenOff.Error()
	case refused && slices.Contains([]int{http.StatusNotFound, http.StatusConflict, http.StatusServiceUnavailable}, refusal.Status):
		return fmt.Sprint(refusal.Status)
	}
	return ""
}

// One request in publishEvery is an upload, and one read in byIDEvery is by id.
const publishEvery, byIDEvery = 8, 3

// load starts a storm's requests at a steady pace, however slowly they end.
func (u *users) load(ctx context.Context, random *rand.Rand, storm, every time.Duration, requests *sync.WaitGroup) {
	for i := range storm / every {
		n, router, seed := u.names[random.IntN(len(u.names))], random.IntN(len(u.clients)), random.Uint64()
		requests.Go(func() {
			if i%publishEvery == 0 {
				u.request(ctx, "publish", n.owner, func(ctx context.Context) error { return u.publish(ctx, n.owner, n, seed) })
			} else {
				u.request(ctx, "read", router, func(ctx context.Context) error { return u.read(ctx, router, n, seed%byIDEvery == 0, true) })
			}
		})
		_ = task.Sleep(ctx, every)
	}
}

// contest publishes one new name on both sides of a partition, late enough for the
// maps to have parted.
func (u *users) contest(ctx context.Context, partition Fault, n *name, seed uint64) {
	_ = task.Sleep(ctx, partition.At+partition.For*2/3)
	outside := 0
	for slices.Contains(partition.Routers, outside) {
		outside++
	}
	for side, router := range []int{partition.Routers[0], outside} {
		u.request(ctx, "contest", router, func(ctx context.Context) error { return u.publish(ctx, router, n, seed+uint64(side)) })
	}
}

// readAll reads each name once in the calm, when no failure has an excuse.
func (u *users) readAll(ctx context.Context, random *rand.Rand, names []*name) error {
	ctx, cancel := context.WithTimeout(ctx, hangAfter)
	defer cancel()
	for _, n := range names {
		router := random.IntN(len(u.clients))
		if err := u.read(ctx, router, n, false, false); err != nil {
			return fmt.Errorf("r%d reads %q: %w", router, n.text, err)
		}
	}
	return nil
}
