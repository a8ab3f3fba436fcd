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
	Peer     bool `json:"peer"`
	Monitors bool `json:"monitors"`
	// Overhear is the share of others' unicast that a monitor decodes, of that
	// which it hears. With no monitors it is 0.
	Overhear float64  `json:"overhear"`
	Flags    []string `json:"flags,omitempty"`
}

// NewSystem returns the system of that name. If it is Earshot, it has the monitors
// and flags of earshot, unless its name says otherwise.
func NewSystem(name string, earshot System) (System, error) {
	switch {
	case name == Earshot:
		earshot.Name = name
		return earshot, nil
	case name == EarshotNoMonitors:
		return System{Name: name, Flags: earshot.Flags}, nil
	case slices.Contains(SystemNames, name):
		return System{Name: name, Peer: true}, nil
	}
	return System{}, fmt.Errorf("no system %q: there are %s", name, strings.Join(SystemNames, ", "))
}

var variantLabel = regexp.MustCompile(`^[\pL\pN][\pL\pN._+-]{0,39}$`)

// NewVariant returns earshot with further flags, from LABEL=FLAGS. Spaces part
// the flags.
func NewVariant(spec string, earshot System) (System, error) {
	label, own, ok := strings.Cut(spec, "=")
	if !ok || !variantLabel.MatchString(label) {
		return System{}, fmt.Errorf("variant %q: want a label of up to 40 letters, digits and ._+- and then flags, "+
			"as in unicast=--forwarding=unicast", spec)
	}
	earshot.Name, earshot.Flags = Earshot+":"+label, slices.Concat(earshot.Flags, strings.Fields(own))
	return earshot, nil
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
