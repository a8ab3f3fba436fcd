package vault

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/earshot-mesh/earshot/internal/service/vault/share"
	"github.com/earshot-mesh/earshot/internal/service/vault/steward"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// maxVersionJump keeps a lying steward from making a writer use up the version numbers.
const maxVersionJump share.Version = 256 << 32

// Errors about a file's versions.
var (
	// ErrConflict means that an update would replace a version that its writer may not know of.
	ErrConflict = errors.New("the update is refused, and nothing has changed")
	// ErrNoVersion means that a reader asked for a version that the file does not have.
	ErrNoVersion = errors.New("the file has no such version")
)

// A located is a version, and the routers that hold it.
type located struct {
	*share.Manifest
	holders []steward.Holder
}

// found counts the different shares whose holders are on the map.
func (v located) found(m *routing.Map) int { return steward.Reachable(m, v.holders).Distinct() }

func (v located) readable(m *routing.Map) bool { return v.found(m) >= v.Scheme.Need }

// A location is a steward's answer, checked.
type location struct {
	// located is the version that readers get, or the tombstone.
	located
	// others are the versions beside it that nothing has replaced.
	others         []located
	steward        sublayer.RouterID
	newest         share.Version
	reads, updates uint32
}

func openLocation(id share.ID, from sublayer.RouterID, answer steward.Location) (location, error) {
	current, err := openLocated(id, answer.Manifest, answer.Holders)
	if err != nil {
		return location{}, err
	}
	l := location{located: current, steward: from, newest: current.Version, reads: answer.Reads, updates: answer.Updates}
	for _, o := range answer.Others[:min(len(answer.Others), steward.MaxOthers)] {
		other, err := openLocated(id, o.Manifest, o.Holders)
		if err != nil {
			return location{}, err
		}
		if !other.Removed {
			l.others, l.newest = append(l.others, other), max(l.newest, other.Version)
		}
	}
	l.newest = min(max(answer.Newest, l.newest), l.newest+maxVersionJump)
	return l, nil
}

func openLocated(id share.ID, s share.Signed, holders []steward.Holder) (located, error) {
	m, err := s.Open(id)
	if err != nil {
		return located{}, err
	}
	holders = slices.DeleteFunc(holders, func(h steward.Holder) bool { return h.Index < 0 || h.Index >= m.Scheme.Shares })
	return located{m, holders[:min(len(holders), steward.MaxHolders)]}, nil
}

func (l location) all() []located { return append([]located{l.located}, l.others...) }

// history returns that of a manifest which replaces all of the location.
func (l location) history() share.History {
	var manifests []*share.Manifest
	for _, v := range l.all() {
		manifests = append(manifests, v.Manifest)
	}
	return share.After(manifests...)
}

// latest returns the versions that no other replaces.
func (l location) latest() []located {
	return slices.DeleteFunc(l.all(), func(v located) bool {
		return v.Removed || slices.ContainsFunc(l.others, func(other located) bool { return other.Replaces(v.Version) })
	})
}

// pick returns one of the versions, or with zero the one that readers get.
func (l location) pick(want share.Version) (located, error) {
	for _, v := range l.all() {
		wanted := want == 0 || want == v.Version
		if wanted && v.Removed {
			return located{}, l.removal()
		}
		if wanted {
			return v, nil
		}
	}
	if l.Removed {
		return located{}, l.removal()
	}
	return located{}, fmt.Errorf("%w as %s: it has %s", ErrNoVersion, want.Tag(), tags(l.all(), ", "))
}

// removal returns the error for a file that has been removed.
func (l location) removal() error {
	if len(l.others) == 0 {
		return ErrRemoved
	}
	return fmt.Errorf("%w, but the removal did not know of version %s, which is kept: "+
		"read it with `earshot vault get --version %s`, or remove the file again to delete it",
		ErrRemoved, tags(l.others, " and "), l.others[0].Version.Tag())
}

// checkUpdate returns why an update must be refused, or nil. A writer that names no
// version may replace only a file that has one, and that it could have read.
func (l location) checkUpdate(m *routing.Map, replaces []share.Version) error {
	if l.Removed {
		return l.removal()
	}
	latest := l.latest()
	first, all := latest[0], tags(latest, ",")
	unnamed := slices.ContainsFunc(latest, func(v located) bool { return !slices.Contains(replaces, v.Version) })
	switch {
	case !unnamed:
		return nil
	case len(latest) > 1:
		return fmt.Errorf("%w: versions %s of the file were written without knowing of each other; "+
			"read each with `earshot vault get --version TAG`, and then update with --replace %s", ErrConflict, tags(latest, " and "), all)
	case len(replaces) > 0:
		return fmt.Errorf("%w: the file is now at version %s; read that, and then update with --replace %s", ErrConflict, all, all)
	case !first.readable(m):
		return fmt.Errorf("%w: found %d of the %d that version %s needs, so the mesh may be split and the file changed elsewhere; "+
			"nothing is updated: wait for its holders, or if they are gone for good, update with --replace %s",
			ErrTooFewShares, first.found(m), first.Scheme.Need, all, all)
	}
	return nil
}

func tags(versions []located, between string) string {
	var list []string
	for _, v := range versions {
		list = append(list, v.Version.Tag())
	}
	return strings.Join(list, between)
}
