package transfer

import (
	"fmt"
	"slices"
	"strings"
)

// Mechanisms is a set of those that can be switched off, to measure their part.
type Mechanisms uint8

// The mechanisms.
const (
	// Merging is a relay fetching a chunk once for all who ask through it.
	Merging Mechanisms = 1 << iota
	// Trees is a crowd asking along a tree with few transmitters.
	Trees
	// Listening is neighbours overhearing a chunk that they have asked for.
	Listening
	// Mixing is one frame mending different gaps at different neighbours.
	Mixing
	// Bystanders is routers beside a route keeping copies.
	Bystanders
)

var mechanismNames = []string{"merging", "trees", "listening", "mixing", "bystanders"}

// ParseMechanism reads a mechanism's name, in any case.
func ParseMechanism(name string) (Mechanisms, error) {
	i := slices.Index(mechanismNames, strings.ToLower(name))
	if i < 0 {
		return 0, fmt.Errorf("%q is not one of %s", name, strings.Join(mechanismNames, ", "))
	}
	return 1 << i, nil
}

func (e *Engine) uses(m Mechanisms) bool { return e.Without&m == 0 }
