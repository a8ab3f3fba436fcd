package replicamgr

import (
	"strings"

	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// Elect returns the manager: the router that most configs name, or else the one
// with the lowest id. Routers with one map agree without a message. When the
// manager leaves the map, the same rule names the next.
func Elect(m *routing.Map) sublayer.RouterID {
	votes := map[string]int{}
	for _, r := range m.Routers() {
		if r.Profile.Manager != "" {
			votes[strings.ToLower(r.Profile.Manager)]++
		}
	}
	manager, most := m.Routers()[0].ID, 0
	if len(votes) == 0 {
		return manager
	}
	for _, r := range m.Routers() {
		if n := votes[strings.ToLower(r.Profile.Name)] + votes[r.ID.String()]; n > most {
			manager, most = r.ID, n
		}
	}
	return manager
}
