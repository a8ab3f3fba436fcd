// Package admission decides which files a router keeps, and makes room for them.
//
// A copy comes in three steps. Survey looks at the disk, Decide asks the policy, and
// Admit gets the keepers' consent and evicts. They are apart because a relay must
// decide between two segments, when it can wait for neither disk nor mesh.
//
// The package holds no socket, disk or clock of its own. The daemon and the
// simulator both run it, each with its own Store and Keepers.
package admission

import (
	"context"
	"errors"
	"sync"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/local"
	"github.com/earshot-mesh/earshot/meshcache"
)

// maxLast is the most copies that are remembered to be the mesh's last.
const maxLast = 1024

// Store is the part of a meshcache.Store that admission uses.
type Store interface {
	Get(content.ID) (meshcache.Copy, error)
	Shelf(size int64) (meshcache.Shelf, error)
	Update(content.ID, func(*meshcache.Copy)) error
	Remove(content.ID) error
}

// Keepers is the part of a directory.Client that admission uses.
type Keepers interface {
	Claim(ctx context.Context, id content.ID, size int64, c meshcache.Claim) (*directory.Grant, error)
	Outbid(ctx context.Context, id content.ID, bid float64) (approved bool, _ *directory.Advice)
	MayEvict(ctx context.Context, id content.ID) bool
	Evicted(id content.ID)
}

// Config is what a Controller needs.
type Config struct {
	Policy  meshcache.Policy
	Store   Store
	Keepers Keepers
	// Blocked is true of the files that must not be kept.
	Blocked func(content.ID) bool
	// Warn hears of the disk's errors. No copy is kept or evicted after one.
	Warn func(what string, id content.ID, err error)
}

// A Controller is one router's admission. It is safe for concurrent use.
type Controller struct {
	store   Store
	keepers Keepers
	blocked func(content.ID) bool
	warn    func(what string, id content.ID, err error)

	// A relay takes mu between two segments, so nothing waits under it.
	mu     sync.Mutex
	policy meshcache.Policy
	last   map[content.ID]bool // our copies that are the mesh's last
	stats  Stats
}

// Stats counts keepers' answers about evictions.
type Stats struct{ Approved, Refused uint64 }

// New returns a Controller.
func New(c Config) *Controller {
	return &Controller{store: c.Store, keepers: c.Keepers, blocked: c.Blocked, warn: c.Warn, policy: c.Policy, last: map[content.ID]bool{}}
}

// Stats returns the counts so far.
func (a *Controller) Stats() Stats {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.stats
}

// A Survey is what the disk says about a file that might be kept. The zero Survey
// leads to no copy.
type Survey struct {
	// Copy has no class if none is held.
	Copy meshcache.Copy
	// Open is false if there is nothing to decide: the copy is complete, the file
	// is blocked, or the disk has failed.
	Open bool

	shelf meshcache.Shelf
}

// Survey looks at the disk for a file of about the given size.
func (a *Controller) Survey(id content.ID, size int64) Survey {
	if a.blocked(id) {
		return Survey{}
	}
	c, err := local.Copy(a.store, id)
	s := Survey{Copy: c, Open: !c.Complete}
	if err == nil && c.Class == 0 {
		s.shelf, err = a.store.Shelf(size)
	}
	if err != nil {
		a.warn("cannot keep a copy", id, err)
		return Survey{}
	}
	return s
}

// Decide asks the policy, and never waits. A partial copy was decided on when it
// began, so it simply resumes.
func (a *Controller) Decide(o meshcache.Offer, s Survey) meshcache.Decision {
	switch c := s.Copy; {
	case !s.Open:
		return meshcache.Decision{}
	case c.Class != 0:
		return meshcache.Decision{Class: c.Class, Worth: c.Worth, Outbids: c.Worth}
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.policy.Decide(o, s.shelf)
}

// Consider is Survey and then Decide.
func (a *Controller) Consider(o meshcache.Offer) meshcache.Decision {
	return a.Decide(o, a.Survey(o.File, o.Size))
}

// DecideHandOff takes a neighbour's last copy only into room that is free.
func (s Survey) DecideHandOff(worth float64) meshcache.Decision {
	if !s.Open || s.shelf.Short > 0 {
		return meshcache.Decision{}
	}
	return meshcache.Decision{Class: meshcache.Optional, Worth: worth}
}

// Admit takes a decision's claim to the keeper, and evicts the copies that it names.
// If the file may then be stored, Admit returns the decision to store it by.
func (a *Controller) Admit(ctx context.Context, o meshcache.Offer, d meshcache.Decision) (_ meshcache.Decision, admitted bool) {
	if d.Claim != nil {
		grant, err := a.keepers.Claim(ctx, o.File, o.Size, *d.Claim)
		free := d.Claim.Price <= 0 && d.Claim.Cost <= 0
		switch {
		case grant != nil:
			d = d.Granted(float64(grant.Worth), grant.Demand)
		case err == nil || !free:
			// If the keeper is silent, only a copy that costs nothing is taken.
			return d, false
		}
	}
	if d.Class == 0 {
		return d, false
	}
	return d, d.Clear(func(c meshcache.Copy) bool { return a.evict(ctx, c, d.Bid) })
}

func (a *Controller) evict(ctx context.Context, victim meshcache.Copy, bid float64) (gone bool) {
	needsConsent := victim.Class == meshcache.Demand
	if needsConsent && !a.askToEvict(ctx, victim.ID, bid) {
		return false
	}
	// It may have been pinned, or have gone, since the survey.
	c, err := a.store.Get(victim.ID)
	if err == nil && c.Pinned {
		return false
	}
	if err == nil {
		err = a.store.Remove(victim.ID)
	}
	if err != nil {
		a.warnUnlessGone("cannot evict a copy", victim.ID, err)
		return false
	}
	a.setLast(victim.ID, false)
	if needsConsent {
		a.keepers.Evicted(victim.ID)
	}
	return true
}

func (a *Controller) askToEvict(ctx context.Context, id content.ID, bid float64) (approved bool) {
	var advice *directory.Advice
	if bid > 0 {
		approved, advice = a.keepers.Outbid(ctx, id, bid)
	} else {
		approved = a.keepers.MayEvict(ctx, id)
	}
	if advice != nil {
		a.Advised(*advice)
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	if approved {
		a.stats.Approved++
	} else {
		a.stats.Refused++
	}
	return approved
}

// Advised gives a copy a new worth, by its keeper's news.
func (a *Controller) Advised(advice directory.Advice) {
	c, err := a.store.Get(advice.File)
	if err != nil {
		a.warnUnlessGone("cannot update a copy", advice.File, err)
		return
	}
	a.setLast(c.ID, advice.Last)
	a.revalue(c, func(c meshcache.Copy) float64 { return a.policy.Worth(c, advice.Standing()) })
}

// Hit gives a copy a new worth when a client uses it, if the policy counts uses.
func (a *Controller) Hit(c meshcache.Copy) {
	if watcher, ok := a.policy.(meshcache.HitWatcher); ok {
		a.revalue(c, watcher.Hit)
	}
}

func (a *Controller) revalue(c meshcache.Copy, askPolicy func(meshcache.Copy) float64) {
	a.mu.Lock()
	worth := askPolicy(c)
	a.mu.Unlock()
	if worth != c.Worth {
		a.update(c.ID, func(c *meshcache.Copy) { c.Worth = worth })
	}
}

// Promote makes a copy count towards its file's target.
func (a *Controller) Promote(id content.ID) {
	a.update(id, func(c *meshcache.Copy) { c.Class = max(c.Class, meshcache.Demand) })
}

func (a *Controller) update(id content.ID, change func(*meshcache.Copy)) {
	if err := a.store.Update(id, change); err != nil {
		a.warnUnlessGone("cannot update a copy", id, err)
	}
}

// warnUnlessGone passes over a copy that has been evicted meanwhile.
func (a *Controller) warnUnlessGone(what string, id content.ID, err error) {
	if !errors.Is(err, meshcache.ErrNotHeld) {
		a.warn(what, id, err)
	}
}

func (a *Controller) setLast(id content.ID, last bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	delete(a.last, id)
	if last && len(a.last) < maxLast {
		a.last[id] = true
	}
}

// Endangered returns one of the mesh's last copies, if a newcomer of the given size
// would evict it. The caller is to hand it off. A copy is returned once, so that
// neighbours without room are not asked again and again.
func (a *Controller) Endangered(size int64) (_ meshcache.Copy, found bool) {
	shelf, err := a.store.Shelf(size)
	if err != nil {
		a.warn("cannot look for last copies", content.ID{}, err)
		return meshcache.Copy{}, false
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	short := shelf.Short
	for _, c := range shelf.Copies {
		if short <= 0 {
			break
		}
		if a.last[c.ID] && c.Complete {
			delete(a.last, c.ID)
			return c, true
		}
		short -= c.Bytes
	}
	return meshcache.Copy{}, false
}
