package transfer

import (
	"fmt"
	"slices"
	"strings"
)

// A Mechanism is one that can be switched off, to measure its part.
type Mechanism uint8

// The mechanisms.
const (
	// Merging is a relay fetching a chunk once for all who ask through it.
	Merging Mechanism = iota
	// Trees is a crowd asking along a tree with few transmitters.
	Trees
	// Listening is neighbours overhearing a chunk that they have asked for.
	Listening
	// Mixing is one frame repairing different gaps at different neighbours.
	Mixing
	// Bystanders is routers beside a route keeping copies.
	Bystanders
)

var mechanismNames = []string{"merging", "trees", "listening", "mixing", "bystanders"}

// ParseMechanism reads a mechanism's name, in any case.
func ParseMechanism(name string) (Mechanism, error) {
	i := slices.Index(mechanismNames, strings.ToLower(name))
	if i < 0 {
		return 0, fmt.Errorf("%q is not one of %s", name, strings.Join(mechanismNames, ", "))
	}
	return Mechanism(i), nil
}
