package admission

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"syscall"
	"testing"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/meshcache"
)

var newcomer, victim = content.ID{1}, content.ID{2}

// A rig is a router with one cached copy, and keepers who answer as they are told.
type rig struct {
	*Controller
	copies   map[content.ID]meshcache.Copy
	diskErr  error
	grant    *directory.Grant
	claimErr error
	refusal  *directory.Advice
	warnings int
}

func newRig(t *testing.T, class meshcache.Class) *rig {
	policy, err := meshcache.NewPolicy("paper")
	if err != nil {
		t.Fatal(err)
	}
	r := &rig{copies: map[content.ID]meshcache.Copy{victim: {ID: victim, Size: 10, Bytes: 10, Complete: true, Class: class}}}
	r.Controller = New(Config{
		Policy: policy, Store: r, Keepers: r,
		Blocked: func(content.ID) bool { return false }, Warn: func(string, content.ID, error) { r.warnings++ },
	})
	return r
}

func (r *rig) Get(id content.ID) (meshcache.Copy, error) {
	c, held := r.copies[id]
	if !held {
		return c, cmp.Or(r.diskErr, meshcache.ErrNotHeld)
	}
	return c, r.diskErr
}

func (r *rig) Shelf(size int64) (meshcache.Shelf, error) {
	return meshcache.Shelf{Capacity: 10, Short: size, Copies: slices.Collect(maps.Values(r.copies))}, nil
}

func (r *rig) Update(id content.ID, change func(*meshcache.Copy)) error {
	c := r.copies[id]
	change(&c)
	r.copies[id] = c
	return nil
}

func (r *rig) Remove(id content.ID) error { delete(r.copies, id); return nil }

func (r *rig) Claim(context.Context, content.ID, int64, meshcache.Claim) (*directory.Grant, error) {
	return r.grant, r.claimErr
}

func (r *rig) Outbid(context.Context, content.ID, float64) (bool, *directory.Advice) {
	return r.refusal == nil, r.refusal
}

func (r *rig) MayEvict(context.Context, content.ID) bool { return r.refusal == nil }

func (*rig) Evicted(content.ID) {}

func (r *rig) admitOverVictim(t *testing.T) bool {
	d := meshcache.Decision{Class: meshcache.Demand, Evict: []meshcache.Copy{{ID: victim, Bytes: 10, Class: meshcache.Demand}}, Short: 10, Bid: 1}
	_, admitted := r.Admit(t.Context(), meshcache.Offer{File: newcomer, Size: 10}, d)
	return admitted
}

func TestAClaimNeedsAGrantUnlessItIsFreeAndTheKeeperSilent(t *testing.T) {
	silence := errors.New("no answer")
	for name, c := range map[string]struct {
		claim meshcache.Claim
		grant *directory.Grant
		err   error
		want  meshcache.Class
	}{
		"granted":            {meshcache.Claim{Price: 1}, &directory.Grant{Worth: 2}, nil, meshcache.Optional},
		"granted for demand": {meshcache.Claim{Price: 1}, &directory.Grant{Worth: 2, Demand: true}, nil, meshcache.Demand},
		"refused":            {meshcache.Claim{}, nil, nil, 0},
		"silent and free":    {meshcache.Claim{}, nil, silence, meshcache.Optional},
		"silent and dear":    {meshcache.Claim{Cost: 1}, nil, silence, 0},
	} {
		r := newRig(t, meshcache.Optional)
		r.grant, r.claimErr = c.grant, c.err
		d, admitted := r.Admit(t.Context(), meshcache.Offer{File: newcomer}, meshcache.Decision{Class: meshcache.Optional, Claim: &c.claim})
		if admitted != (c.want != 0) || admitted && d.Class != c.want {
			t.Errorf("%s: admitted is %v, with class %v", name, admitted, d.Class)
		}
	}
}

func TestAnEvictionNeedsConsentAndSparesAPin(t *testing.T) {
	r := newRig(t, meshcache.Demand)
	r.refusal = &directory.Advice{File: victim, Popularity: 0.5, Hops: 4}
	if r.admitOverVictim(t) || r.copies[victim].Worth != 2 {
		t.Errorf("after a refusal, the copy is %+v", r.copies[victim])
	}
	r.refusal = nil
	_ = r.Update(victim, func(c *meshcache.Copy) { c.Pinned = true })
	if r.admitOverVictim(t) || len(r.copies) != 1 {
		t.Error("a copy that was pinned after the survey made way")
	}
	_ = r.Update(victim, func(c *meshcache.Copy) { c.Pinned = false })
	if !r.admitOverVictim(t) || len(r.copies) != 0 || r.Stats() != (Stats{Approved: 2, Refused: 1}) {
		t.Errorf("with consent, %d copies are left; %+v", len(r.copies), r.Stats())
	}
}

func TestADisksErrorIsNotReadAsNotHeld(t *testing.T) {
	r := newRig(t, meshcache.Demand)
	if !r.Survey(newcomer, 10).Open || r.warnings != 0 {
		t.Fatal("a file that is not held cannot be considered")
	}
	r.diskErr = syscall.EIO
	if r.Survey(newcomer, 10).Open || r.admitOverVictim(t) || len(r.copies) != 1 || r.warnings != 2 {
		t.Errorf("on a failed disk, %d copies are left and %d errors were logged", len(r.copies), r.warnings)
	}
}

func TestALastCopyIsEndangeredOnce(t *testing.T) {
	r := newRig(t, meshcache.Optional)
	r.Advised(directory.Advice{File: victim, Last: true})
	for i, c := range []struct {
		newcomer int64
		want     bool
	}{{0, false}, {5, true}, {5, false}} {
		if _, found := r.Endangered(c.newcomer); found != c.want {
			t.Errorf("look %d: found is %v", i, found)
		}
	}
}
