package withdrawal

import (
	"crypto/ed25519"
	"encoding/hex"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"sync"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/durable"
	"github.com/earshot-mesh/earshot/internal/mesh/identity"
	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/routing"
)

// maxLists is how many other publishers' lists are kept: 2.3 MiB, were all full.
const maxLists = 64

// Config is what a Board works with.
type Config struct {
	// Dir is where the lists are kept, a file for each.
	Dir      string
	Key      ed25519.PrivateKey
	Map      func() *routing.Map
	Endpoint *rpc.Endpoint
	Log      *slog.Logger
}

// A Board is the lists that one router knows.
type Board struct {
	dir      string
	key      ed25519.PrivateKey
	self     publisher
	meshMap  func() *routing.Map
	endpoint *rpc.Endpoint
	log      *slog.Logger

	mu      sync.Mutex
	lists   map[publisher]posted
	changed chan struct{} // closed and replaced when lists changes
}

// posted is the newest list of one publisher.
type posted struct {
	version uint64
	signed  signed
}

// Open reads the lists, and returns a Board that answers calls. Spread must then run.
func Open(c Config) (*Board, error) {
	b := &Board{
		dir: c.Dir, key: c.Key, self: publisher(c.Key.Public().(ed25519.PublicKey)),
		meshMap: c.Map, endpoint: c.Endpoint, log: c.Log, lists: map[publisher]posted{}, changed: make(chan struct{}),
	}
	entries, err := os.ReadDir(c.Dir)
	if err != nil && !errors.Is(err, os.ErrNotExist) {
		return nil, fmt.Errorf("read the withdrawals: %w", err)
	}
	for _, entry := range entries {
		// A list that is unreadable or damaged comes again from a neighbour.
		s, err := os.ReadFile(filepath.Join(c.Dir, entry.Name()))
		if err != nil {
			c.Log.Warn("cannot read a list of withdrawals", "error", err)
			continue
		}
		if l, err := signed(s).verify(); err == nil && entry.Name() == filepath.Base(b.path(l.Signer)) {
			b.lists[l.Signer] = posted{l.Version, s}
		}
	}
	offerCall.Handle(c.Endpoint, b.onOffer)
	giveCall.Handle(c.Endpoint, b.onGive)
	return b, nil
}

func (b *Board) path(p publisher) string { return filepath.Join(b.dir, hex.EncodeToString(p[:])) }

// Announce puts a file on this router's own list, durably.
func (b *Board) Announce(id content.ID) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	own, _ := b.lists[b.self].signed.decode() // with no list yet, it is an empty one
	own = own.with(id)
	return b.post(b.self, posted{own.Version, own.sign(b.key)})
}

// post stores a publisher's newer list. The caller holds b.mu.
func (b *Board) post(p publisher, news posted) error {
	if err := errors.Join(os.MkdirAll(b.dir, 0o700), durable.Write(b.path(p), news.signed)); err != nil {
		return fmt.Errorf("save a list of withdrawals: %w", err)
	}
	b.lists[p] = news
	close(b.changed)
	b.changed = make(chan struct{})
	return nil
}

// wants reports whether a list is new and there is room for it, and which other lists
// must go to make that room. A publisher that is on the map displaces one that is
// not. The caller holds b.mu.
func (b *Board) wants(v version) (wanted bool, displaces []publisher) {
	if old, known := b.lists[v.Publisher]; known || len(b.lists) < maxLists || v.Publisher == b.self {
		return v.Version > old.version, nil
	}
	m := b.meshMap()
	present := func(p publisher) bool { _, ok := m.Router(identity.RouterID(p[:])); return ok }
	for p := range b.lists {
		if present(v.Publisher) && !present(p) {
			return true, []publisher{p}
		}
	}
	return false, nil
}

// snapshot returns the lists, and a channel that is closed when they change.
func (b *Board) snapshot() (map[publisher]posted, <-chan struct{}) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return maps.Clone(b.lists), b.changed
}
