// Package library gives names to the files that people publish.
//
// A name is a signed record in the directory. It belongs to the router that first
// published it, which alone can point it at a new version or remove it.
//
// A [Library] is four jobs. The [Resolver] finds what a name stands for, and the
// other three build on it: the [Publisher] changes this router's own names, the
// [Pinner] keeps other routers' files here, and the [Blocker] keeps them away.
// Whether a copy is pinned is for package pins to say.
package library

import (
	"context"
	"crypto/ed25519"
	"errors"
	"log/slog"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/ttr"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/pins"
	"github.com/earshot-mesh/earshot/internal/core/transfer"
	"github.com/earshot-mesh/earshot/internal/mesh/overlay"
	"github.com/earshot-mesh/earshot/internal/service/blocklist"
	"github.com/earshot-mesh/earshot/internal/service/library/names"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// Errors from a Library.
var (
	ErrUnknownName  = errors.New("no file in the mesh has the name")
	ErrNotOurs      = errors.New("the name belongs to another router")
	ErrNotPublished = errors.New("the file was not published from this router")
)

// followEvery is how often pinned and blocked names are polled even if nobody reads
// them, since a pin is a promise to have the newest version ready.
const followEvery = 15 * time.Minute

// A File is what a name stands for, and the record that says so.
type File struct {
	api.File

	signed directory.Signed
}

func fileOf(r directory.Record, s directory.Signed) File { return File{describe(r.Entry()), s} }

func describe(e directory.Entry) api.File {
	name, _ := names.FromKey(e.Key)
	return api.File{Name: name, ID: e.File, Size: e.Size, Version: e.Version, Publisher: e.Signer, Copies: api.CopyCount(e.Copies)}
}

func (f File) key() string { return names.KeyPrefix + f.Name }

// Hint helps a transfer to find the file.
func (f File) Hint() *transfer.Hint { return &transfer.Hint{Size: f.Size, Router: f.Publisher} }

// A Directory has the mesh's records, as a directory.Client does.
type Directory interface {
	Resolve(ctx context.Context, key string) (directory.Signed, error)
	Put(ctx context.Context, s directory.Signed) (standing directory.Signed, _ error)
	ListAfter(ctx context.Context, prefix, after string) directory.Listing
	Pinners(ctx context.Context, ids []content.ID) map[content.ID][]sublayer.RouterID
	Overlay() (*routing.Map, *overlay.Overlay)
	Replaced(key string, old content.ID, by directory.Signed)
	Outdated(*directory.Record) bool
	HandleRecords(prefix string, keep func(directory.Signed) error)
	HandleChanges(changed func(directory.Signed) error)
}

// Config is what New shares out among a Library's parts.
type Config struct {
	Store     *meshcache.Store
	Directory Directory
	Pins      *pins.Pins
	Blocklist *blocklist.List
	// Key signs this router's names.
	Key ed25519.PrivateKey
	// Copies is for the files that are published with no count of their own. Published is
	// told each name's key, so that they get made.
	Copies    api.CopyCount
	Published func(key string)
	TTR       ttr.Rule
	Log       *slog.Logger
}

// A Library is the mesh's names, as one router sees them.
type Library struct {
	*Resolver
	*Publisher
	*Pinner
	*Blocker
}

// New returns a Library, which must then be Run. It deletes any blocked copies that
// a power cut has left.
func New(c Config) *Library {
	stored := &records{store: c.Store, outdated: c.Directory.Outdated}
	resolver := &Resolver{
		records: stored, keepers: c.Directory, pinnedAt: c.Pins.File, blocklist: c.Blocklist,
		polls: polls{rule: c.TTR, names: map[string]polled{}}, moved: make(chan string, maxMoved),
	}
	c.Directory.HandleRecords(names.KeyPrefix, resolver.KeepRecord)
	c.Directory.HandleChanges(resolver.onChange)
	blocker := &Blocker{list: c.Blocklist, resolver: resolver, store: c.Store, pins: c.Pins, log: c.Log}
	blocker.purge()
	publisher := &Publisher{
		key: c.Key, store: c.Store, records: stored, keepers: c.Directory, pins: c.Pins,
		resolver: resolver, holdUpload: blocker.holdUpload, copies: c.Copies, published: c.Published,
	}
	for i := range publisher.turns {
		publisher.turns[i] = make(chan struct{}, 1)
	}
	pinner := &Pinner{pins: c.Pins, resolver: resolver, records: stored, store: c.Store, log: c.Log}
	return &Library{resolver, publisher, pinner, blocker}
}

// Run keeps each pinned or blocked name at its newest version, until ctx ends.
func (l *Library) Run(ctx context.Context) error {
	rounds := time.NewTicker(followEvery)
	defer rounds.Stop()
	for {
		select {
		case <-ctx.Done():
			return nil
		case key := <-l.moved:
			l.followPin(ctx, key)
			l.followBlocked(ctx, key)
		case <-rounds.C:
			l.followAllBlocked(ctx)
			l.followAllPins(ctx)
		}
	}
}
