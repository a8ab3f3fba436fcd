package steward

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/service/vault/place"
	"github.com/earshot-mesh/earshot/internal/service/vault/share"
	"github.com/earshot-mesh/earshot/internal/service/vault/store"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// Limits on what is known of one file.
const (
	MaxHolders = 256
	maxReaders = 128
	// MaxOthers is the most Others in a Location. Any more show once those are replaced.
	MaxOthers = 4
)

// A File is what a steward knows of a file. It is not safe for concurrent use.
type File struct {
	Turn Turn

	id         share.ID
	period     time.Duration
	holders    map[sublayer.RouterID]*holder
	tombstones []*share.Manifest

	demand  place.Demand
	decayed time.Time
	// version is the newest that has been the current one, which it became at currentSince.
	version      share.Version
	currentSince time.Time

	// plan is where the shares of version planned are wanted.
	plan    place.Placement
	planned share.Version
	refused map[sublayer.RouterID]time.Time
	// stewardSince is when this router became the steward, and moved when the plan was
	// last changed to suit the readers.
	stewardSince, moved time.Time
}

type holder struct {
	epoch  uint32
	serial uint64
	shares []held
	heard  time.Time
	stale  bool      // it may have told another steward of changes
	away   time.Time // since when it is off the map
}

type held struct {
	*share.Manifest
	index int
	state store.State
}

// NewFile returns a File with no holders. Its timers are multiples of period.
func NewFile(id share.ID, period time.Duration, now time.Time) *File {
	return &File{id: id, period: period, holders: map[sublayer.RouterID]*holder{}, decayed: now, stewardSince: now, moved: now}
}

// Report takes a router's Holdings, unless it has later ones.
func (f *File) Report(from sublayer.RouterID, news Holdings, now time.Time) error {
	old := f.holders[from]
	if old != nil && old.epoch == news.Epoch && old.serial > news.Serial {
		return nil
	}
	noRoom := old == nil && len(f.holders) >= MaxHolders
	if noRoom || len(news.Shares) > store.MaxVersions {
		return errors.New("the file has too many holders or versions")
	}
	h := &holder{epoch: news.Epoch, serial: news.Serial, heard: now}
	for _, s := range news.Shares {
		m, err := f.open(s.Manifest)
		switch {
		case err != nil:
			return err
		case m.Removed:
			f.noteTombstone(m)
		case s.Index < 0 || s.Index >= m.Scheme.Shares:
			return fmt.Errorf("the file has no share %d", s.Index+1)
		}
		h.shares = append(h.shares, held{m, s.Index, s.State})
	}
	f.holders[from] = h
	return nil
}

// open returns a manifest that it already knows, if it can. That saves checking the
// signature again, and lets versions be compared by their pointers.
func (f *File) open(s share.Signed) (*share.Manifest, error) {
	for _, h := range f.holders {
		for _, known := range h.shares {
			if bytes.Equal(known.Signed, s) {
				return known.Manifest, nil
			}
		}
	}
	return s.Open(f.id)
}

// versions returns those that some holder has committed, the newest first. A
// writer commits only when every share is durable.
func (f *File) versions() (committed []*share.Manifest) {
	for _, h := range f.holders {
		for _, s := range h.shares {
			if s.state != store.Pending && !s.Removed && !slices.Contains(committed, s.Manifest) {
				committed = append(committed, s.Manifest)
			}
		}
	}
	slices.SortFunc(committed, func(a, b *share.Manifest) int { return cmp.Compare(b.Version, a.Version) })
	return committed
}

// current returns the newest version that can be read, or else the newest, or nil.
func (f *File) current(m *routing.Map) (_ *share.Manifest, readable bool) {
	versions := f.versions()
	for _, v := range versions {
		if Reachable(m, f.holdersOf(v)).Distinct() >= v.Scheme.Need {
			return v, true
		}
	}
	return cmp.Or(versions...), false
}

func (f *File) holdersOf(v *share.Manifest) (holders []Holder) {
	for _, id := range f.routers() {
		for _, s := range f.holders[id].shares {
			if s.Manifest == v {
				holders = append(holders, Holder{id, s.index, s.state})
			}
		}
	}
	return holders
}

func (f *File) routers() []sublayer.RouterID { return slices.Sorted(maps.Keys(f.holders)) }

// Reachable returns the holders that are on the map.
func Reachable(m *routing.Map, holders []Holder) place.Placement {
	p := place.Placement{}
	for _, h := range holders {
		if _, ok := m.Router(h.Router); ok {
			p[h.Router] = h.Index
		}
	}
	return p
}

// Locate says where the file is. If reader is not nil, that counts as its read.
func (f *File) Locate(m *routing.Map, reader *sublayer.RouterID, now time.Time) Location {
	if len(f.tombstones) > 0 {
		return Location{Manifest: f.tombstones[0].Signed, Others: f.locateOthers(nil)}
	}
	v, readable := f.current(m)
	if v == nil {
		return Location{}
	}
	f.observe(v, now)
	if readable && reader != nil {
		f.countRead(*reader)
	}
	reads := 0.0
	for _, n := range f.demand.Reads {
		reads += n
	}
	l := Location{Manifest: v.Signed, Holders: f.holdersOf(v), Reads: uint32(math.Round(reads)), Updates: uint32(math.Round(f.demand.Updates))}
	l.Others = f.locateOthers(v)
	for _, h := range f.holders {
		for _, s := range h.shares {
			l.Newest = max(l.Newest, s.Version)
		}
	}
	return l
}

func (f *File) locateOthers(current *share.Manifest) (located []Other) {
	others := f.others(current)
	for _, v := range others[:min(len(others), MaxOthers)] {
		located = append(located, Other{v.Signed, f.holdersOf(v)})
	}
	return located
}
