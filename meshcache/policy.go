package meshcache

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/earshot-mesh/earshot/sublayer"
)

// A Policy chooses what one router keeps. It sees plain values, is called by one
// goroutine at a time, and must not block: a relay asks it between two segments.
//
// To add one, write a file like policy_random.go, and give it a line in policies.
type Policy interface {
	// Decide is asked once for each transfer that the router hears, and each time
	// that it is asked to adopt a file.
	Decide(Offer, Shelf) Decision
	// Worth revalues a copy when its keeper has news of the file.
	Worth(Copy, Standing) float64
}

// A Policy may do more, through any of these.
type (
	// A HitWatcher revalues a copy each time that a client here uses it.
	HitWatcher interface{ Hit(Copy) float64 }
	// A Planner chooses a transfer's caches at its provider. Visit is called at
	// each router that a request passes, and Plan gets what those calls returned,
	// in the order of the route. The routers that it names are Chosen.
	Planner interface {
		Visit(ID) float32
		Plan(o Offer, visits []float32) []sublayer.RouterID
	}
	// A Delegator has downloaders ask so many of a file's winners to adopt it.
	Delegator interface{ Winners() int }
	// A Targeter fixes the exponent of replica targets.
	Targeter interface{ Exponent() float64 }
)

var policies = map[string]func() Policy{
	"saving":     func() Policy { return bySaving{} },
	"paper":      func() Policy { return paper{} },
	"sqrt":       func() Policy { return squareRoot{} },
	"greedydual": func() Policy { return newGreedyDual() },
	"random":     func() Policy { return new(atRandom) },
	"topk":       func() Policy { return topK{} },
	"path-delay": func() Policy { return newPathDelay() },
}

// Policies returns the names of the policies, in order.
func Policies() []string { return slices.Sorted(maps.Keys(policies)) }

// NewPolicy returns one router's instance of the policy with a name.
func NewPolicy(name string) (Policy, error) {
	if build := policies[strings.ToLower(name)]; build != nil {
		return build(), nil
	}
	return nil, fmt.Errorf("there is no policy %q; choose from %s", name, strings.Join(Policies(), ", "))
}
