package share

import (
	"errors"
	"fmt"
	"slices"
)

// MaxLines is the most lines that a History remembers. The oldest goes first, so a
// share that is older still is taken for a version that nothing has replaced, and is kept.
const MaxLines = 64

// ErrTag means that a text does not name a version.
var ErrTag = errors.New("this is not the tag of a version, which looks like 3-5f0c21ab")

// Tag names a version for users. Its number does not, since two may have the same.
func (v Version) Tag() string { return fmt.Sprintf("%d-%08x", v.Number(), v.line()) }

// ParseTag reads what Tag wrote.
func ParseTag(text string) (Version, error) {
	var number, line uint32
	_, err := fmt.Sscanf(text, "%d-%x", &number, &line)
	v := Version(number)<<32 | Version(line)
	if err != nil || number == 0 || v.Tag() != text {
		return 0, ErrTag
	}
	return v, nil
}

func (v Version) line() uint32 { return uint32(v) }

// InLineOf returns v's number in the line of an earlier version. Only the writer of that
// version may do so, and only once: each version of a line must replace all before it.
func (v Version) InLineOf(earlier Version) Version {
	return Version(v.Number())<<32 | Version(earlier.line())
}

// A History says which versions a manifest replaces: those that its writer knew of, and
// all that they replaced. It is a version vector, with an entry for each line.
type History struct {
	// Lines has the last version of each line, the newest first.
	Lines []Version `cbor:"9,keyasint,omitempty"`
	// Floor is the number of the last version that was written with no History. Nothing
	// says what such a version replaced, so it is taken to replace all with lower numbers.
	Floor uint32 `cbor:"10,keyasint,omitempty"`
}

// After returns the History of what replaces these versions, or adds to these tombstones.
func After(replaced ...*Manifest) (h History) {
	var all []Version
	for _, m := range replaced {
		before := m.history()
		h.Floor = max(h.Floor, before.Floor)
		all = append(all, before.Lines...)
		if !m.Removed {
			all = append(all, m.Version)
		}
	}
	slices.Sort(all)
	for _, v := range slices.Backward(all) {
		known := slices.ContainsFunc(h.Lines, func(last Version) bool { return last.line() == v.line() })
		if !known && len(h.Lines) < MaxLines {
			h.Lines = append(h.Lines, v)
		}
	}
	return h
}

// Has reports whether a version is part of the History.
func (h History) Has(v Version) bool {
	return v.Number() < h.Floor || slices.ContainsFunc(h.Lines, func(last Version) bool { return last.line() == v.line() && last >= v })
}

// WithHistory returns a manifest that is m but for its History. The capability must write.
func (c Capability) WithHistory(m *Manifest, h History) *Manifest {
	next := *m
	next.History = h
	return c.sign(next)
}

func (m *Manifest) history() History {
	if len(m.Lines) == 0 {
		return History{Floor: m.Version.Number()}
	}
	return m.History
}

// Replaces reports whether a version may be deleted in favour of m. A tombstone with no
// History replaces all.
func (m *Manifest) Replaces(v Version) bool {
	if m.Removed {
		return len(m.Lines) == 0 || m.Has(v)
	}
	return m.Version > v && m.history().Has(v)
}

// RemovesAllOf reports whether the tombstone m makes another needless.
func (m *Manifest) RemovesAllOf(other *Manifest) bool {
	if len(m.Lines) == 0 || len(other.Lines) == 0 {
		return len(m.Lines) == 0
	}
	return m.Floor >= other.Floor && !slices.ContainsFunc(other.Lines, func(v Version) bool { return !m.Has(v) })
}
