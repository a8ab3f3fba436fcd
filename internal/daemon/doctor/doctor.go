// Package doctor checks a router's set-up, and says what to do about each fault.
// [Gather] collects the [Facts], and [Examine] turns those plain values into findings.
package doctor

import (
	"fmt"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
)

// A Verdict is how a check came out.
type Verdict string

// The verdicts.
const (
	OK Verdict = "ok"
	// Warn means that the router works, but could do better.
	Warn Verdict = "warn"
	// Fail means that it cannot do part of its job.
	Fail Verdict = "fail"
	// Skip means that the check does not apply, or cannot be made.
	Skip Verdict = "skip"
)

// A Finding is the outcome of a check, or of a check on one interface.
type Finding struct {
	Check   string  `json:"check"`
	Verdict Verdict `json:"verdict"`
	Detail  string  `json:"detail"`
	// Advice says what to do, and goes with every Warn and Fail.
	Advice string `json:"mend,omitempty"`
}

// Facts are what was seen of a router.
type Facts struct {
	// Status is the daemon's, unless it gave none, for the reason in Silent.
	Status api.Status
	Silent error
	// Peers are the routers on its map.
	Peers []api.Peer
	// Now is the time on the machine that asks.
	Now time.Time

	// The rest is known only on the router itself.

	// ConfigFile was read, if it is not empty, and has ConfigFaults.
	ConfigFile   string
	ConfigFaults error
	// ClockAdrift is set if the kernel says that nothing keeps its clock right.
	ClockAdrift bool
	// Air is what was heard during a short wait. It is nil if there was none.
	Air *Air
}

var checks = []struct {
	name string
	run  func(*Facts) []Finding
}{
	{"daemon", daemon},
	{"config", settings},
	{"key", key},
	{"storage", storage},
	{"clock", clock},
	{"interfaces", interfaces},
	{"firewall", firewall},
	{"neighbours", neighbours},
	{"mesh_fwding", meshForwarding},
	{"multicast", multicast},
	{"overhearing", overhearing},
}

// needNoDaemon is the number of checks, at the start, that need no Status.
const needNoDaemon = 2

// Examine runs the checks, in the order in which to put things right.
func Examine(f Facts) (findings []Finding) {
	for i, c := range checks {
		if i == needNoDaemon && f.Silent != nil {
			break
		}
		for _, found := range c.run(&f) {
			found.Check = c.name
			findings = append(findings, found)
		}
	}
	return findings
}

func found(v Verdict, advice, format string, args ...any) []Finding {
	return []Finding{{Verdict: v, Detail: fmt.Sprintf(format, args...), Advice: advice}}
}

func ok(format string, args ...any) []Finding   { return found(OK, "", format, args...) }
func skip(format string, args ...any) []Finding { return found(Skip, "", format, args...) }

// mesh returns the mesh interfaces that are in use.
func (f *Facts) mesh() []api.Interface {
	return slices.DeleteFunc(slices.Clone(f.Status.Interfaces), func(i api.Interface) bool { return i.Role != api.RoleMesh || !i.InUse })
}

func (f *Facts) alone() bool { return len(f.mesh()) == 0 }

const noInterface = "no mesh interface is in use"
