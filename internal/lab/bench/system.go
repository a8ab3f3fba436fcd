package bench

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// The systems.
const (
	Earshot           = "earshot"
	EarshotNoMonitors = "earshot-no-monitors"
	NoCache           = "no-cache"
	SquidGateway      = "squid-gateway"  // On the gateway alone.
	SquidChain        = "squid-chain"    // On every router, with the next hop as its parent.
	SquidSiblings     = "squid-siblings" // The chain, which also asks other neighbours by ICP.
)

// SystemNames lists every system but variants.
var SystemNames = []string{Earshot, EarshotNoMonitors, NoCache, SquidGateway, SquidChain, SquidSiblings}

// A System is a way of getting the web to every router.
type System struct {
	Name string `json:"system"`
	// Peer is set for all but Earshot, which alone has the other fields.
	Peer     bool     `json:"peer"`
	Monitors bool     `json:"monitors"`
	Flags    []string `json:"flags,omitempty"`
}

// NewSystem returns the system of that name. If it is Earshot, its daemons get
// the flags, and monitors unless its name says otherwise.
func NewSystem(name string, monitors bool, flags []string) (System, error) {
	switch {
	case name == Earshot || name == EarshotNoMonitors:
		return System{Name: name, Monitors: monitors && name == Earshot, Flags: flags}, nil
	case slices.Contains(SystemNames, name):
		return System{Name: name, Peer: true}, nil
	}
	return System{}, fmt.Errorf("no system %q: there are %s", name, strings.Join(SystemNames, ", "))
}

var variantLabel = regexp.MustCompile(`^[\pL\pN][\pL\pN._+-]{0,39}$`)

// NewVariant returns Earshot with further flags, from LABEL=FLAGS. Spaces part
// the flags.
func NewVariant(spec string, monitors bool, flags []string) (System, error) {
	label, own, ok := strings.Cut(spec, "=")
	if !ok || !variantLabel.MatchString(label) {
		return System{}, fmt.Errorf("variant %q: want a label of up to 40 letters, digits and ._+- and then flags, "+
			"as in unicast=--forwarding=unicast", spec)
	}
	return System{Name: Earshot + ":" + label, Monitors: monitors, Flags: slices.Concat(flags, strings.Fields(own))}, nil
}

func (s System) isSquid() bool { return s.Peer && s.Name != NoCache }

// systemsFor leaves out those that w would tell nothing about.
func systemsFor(w *Workload, systems []System) []System {
	firstSquid := slices.IndexFunc(systems, System.isSquid)
	var chosen []System
	for i, s := range systems {
		switch {
		case w.Name == Idle && s.Peer:
		case w.Name == Hit && s.Peer && i != firstSquid: // On one router, all Squids are alike.
		default:
			chosen = append(chosen, s)
		}
	}
	return chosen
}
