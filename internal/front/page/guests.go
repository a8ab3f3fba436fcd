package page

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"

	"github.com/dustin/go-humanize"
	"golang.org/x/text/unicode/norm"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/service/library"
	"github.com/earshot-mesh/earshot/internal/service/library/names"
	"github.com/earshot-mesh/earshot/meshcache"
)

const (
	// GuestFolder holds all that guests upload, so that they can take no other name.
	GuestFolder = "guests"
	// leastCharge makes the quota bound the number of names too.
	leastCharge = 64 << 10
	// maxArriving is the most guests' uploads in progress.
	maxArriving = 4
)

// A Library finds and publishes names, as a library.Library does.
type Library interface {
	Resolve(ctx context.Context, name string) (library.File, error)
	Publish(ctx context.Context, name string, r io.Reader) (api.File, error)
}

// Guests publishes for visitors who have no token, within a quota.
type Guests struct {
	library Library
	store   *meshcache.Store
	quota   int64

	mu       sync.Mutex
	arriving map[string]int64 // what each upload in progress is charged, by name
}

// NewGuests returns Guests who may publish quota bytes in all. With 0, they may not.
func NewGuests(l Library, store *meshcache.Store, quota int64) *Guests {
	return &Guests{library: l, store: store, quota: quota, arriving: map[string]int64{}}
}

// Quota returns how much guests may publish in all.
func (g *Guests) Quota() int64 { return g.quota }

func refusal(status int, format string, args ...any) error {
	return &api.Error{Status: status, Message: fmt.Sprintf(format, args...)}
}

// Free returns what is left of the quota.
func (g *Guests) Free() (int64, error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.free()
}

// free counts the stored names, so it is right after a restart or a removal.
func (g *Guests) free() (int64, error) {
	if g.quota == 0 {
		return 0, nil
	}
	free := g.quota
	err := g.store.EachRecord(func(stored meshcache.Record) bool {
		if stored.Own && strings.HasPrefix(stored.Key, names.KeyPrefix+GuestFolder+"/") {
			if r, err := directory.Signed(stored.Body).Decode(); err == nil && !r.Withdrawn {
				free -= max(r.Size, leastCharge)
			}
		}
		return true
	})
	for _, charge := range g.arriving {
		free -= charge
	}
	usage := g.store.Usage()
	return max(min(free, usage.PinQuota-usage.Pinned), 0), err
}

// Publish publishes size bytes under a new name in GuestFolder.
func (g *Guests) Publish(ctx context.Context, name string, body io.Reader, size int64) (api.File, error) {
	name = norm.NFC.String(GuestFolder + "/" + name)
	if err := g.reserve(name, size); err != nil {
		return api.File{}, err
	}
	defer func() {
		g.mu.Lock()
		defer g.mu.Unlock()
		delete(g.arriving, name)
	}()
	switch _, err := g.library.Resolve(ctx, name); {
	case err == nil:
		return api.File{}, taken(name)
	case !errors.Is(err, library.ErrUnknownName):
		return api.File{}, err
	}
	return g.library.Publish(ctx, name, io.LimitReader(body, size))
}

func taken(name string) error {
	return &api.Error{
		Status: http.StatusConflict, Code: api.CodeNameTaken,
		Message: fmt.Sprintf("there is a file named %.80q already: give yours another name", name),
	}
}

func (g *Guests) reserve(name string, size int64) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	free, err := g.free()
	charge := max(size, leastCharge)
	switch {
	case err != nil:
		return err
	case g.quota == 0:
		return refusal(http.StatusForbidden, "this router takes no files from guests; its operator can set --guest-quota")
	case size < 0:
		return refusal(http.StatusLengthRequired, "a guest's upload needs a Content-Length")
	case g.arriving[name] > 0:
		return taken(name)
	case len(g.arriving) == maxArriving:
		return refusal(http.StatusServiceUnavailable, "%d other guests are uploading: try again in a moment", maxArriving)
	case charge > free:
		return refusal(http.StatusInsufficientStorage, "the file needs %s, and guests have %s left on this router",
			humanize.IBytes(uint64(charge)), humanize.IBytes(uint64(free)))
	}
	g.arriving[name] = charge
	return nil
}
