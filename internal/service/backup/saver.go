package backup

import (
	"cmp"
	"crypto/ed25519"
	"io"
	"time"

	"github.com/earshot-mesh/earshot/internal/core/pins"
	"github.com/earshot-mesh/earshot/internal/mesh/identity"
	"github.com/earshot-mesh/earshot/internal/service/blocklist"
	"github.com/earshot-mesh/earshot/internal/service/library/names"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/routing"
)

// A Saver writes backups of a running router.
type Saver struct {
	Name     string
	Identity identity.Identity
	DataDir  string
	// Settings returns those that the router was given, by key.
	Settings  func() (map[string][]string, error)
	Map       func() *routing.Map
	Store     *meshcache.Store
	Pins      *pins.Pins
	Blocklist *blocklist.List
	Restorer  *Restorer
}

// Save writes a backup to the writer that open returns.
func (s *Saver) Save(open func() io.Writer) error {
	h, err := s.header()
	if err != nil {
		return err
	}
	w := newWriter(open(), h)
	// What an earlier restore has not brought back is still the router's. It comes first,
	// so that what comes back meanwhile is in one list or both.
	err = s.Restorer.eachPending(func(e entry) error {
		w.add(e)
		return nil
	})
	if err != nil {
		return err
	}
	err = s.Store.EachRecord(func(r meshcache.Record) bool {
		e, wanted := entryOf(r, h.Public)
		return !wanted || w.add(e)
	})
	if err != nil {
		return err
	}
	for key, id := range s.Pins.All() {
		if name, isName := names.FromKey(key); isName {
			w.add(entry{PinnedName: name})
		} else {
			w.add(entry{PinnedID: id})
		}
	}
	for _, block := range s.Blocklist.Entries() {
		w.add(entry{Block: &block})
	}
	return w.close()
}

func (s *Saver) header() (Header, error) {
	public := s.Identity.Key.Public().(ed25519.PublicKey)
	settings, err := s.Settings()
	withdrawals, unreadable := readIfThere(withdrawalsPath(s.DataDir, public))
	return Header{
		Name: s.Name, Made: time.Now().UTC().Truncate(time.Second), Routers: len(s.Map().Routers()), Public: public,
		Withdrawals: withdrawals, Seed: s.Identity.Key.Seed(), Token: s.Identity.Token, Settings: settings,
	}, cmp.Or(err, unreadable)
}

// entryOf leaves out cached records, and the names of an identity that the router had before.
func entryOf(r meshcache.Record, owner ed25519.PublicKey) (_ entry, wanted bool) {
	if !r.Own {
		return entry{}, false
	}
	e := entry{PinnedURL: r.Body}
	if _, isName := names.FromKey(r.Key); isName {
		e = entry{Published: r.Body}
	}
	return e, new(Counts).add(e, owner) == nil
}
