package e2e_test

import (
	"fmt"
	"testing"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
)

// oneFile is the size of these tests' files, and so of a cache with one slot.
const oneFile = 4 * chunk

// paperLine is a line of routers under policy paper, with so many slots each.
func paperLine(t *testing.T, slots ...int) []*lab.Router {
	t.Helper()
	t.Parallel()
	c := lab.Config{
		Topology: labtest.Topology(t, fmt.Sprint("line:", len(slots)), 0.1), RouterFlags: map[int][]string{},
		Flags: []string{"--policy", "paper", "--forwarding", "unicast", "--period", "1s"},
	}
	for i, n := range slots {
		c.RouterFlags[i] = []string{"--cache-size", fmt.Sprint(n * oneFile)}
	}
	return labtest.Start(t, c).Routers
}

// demand has the publisher's own clients ask for a file until its target is met.
func demand(t *testing.T, publisher *lab.Router, f file, target int) {
	t.Helper()
	awaitPlacement(t, publisher, f, fmt.Sprintf("the target of %s is %d", f.Name, target), func(p api.Placement) bool {
		fetch(t, publisher, f)
		return p.Target == target
	})
}

func TestABystanderServesWhatItOnlyOverheard(t *testing.T) {
	for _, forwarding := range []string{"broadcast", "unicast"} {
		t.Run(forwarding, func(t *testing.T) {
			t.Parallel()
			mesh := labtest.Start(t, lab.Config{
				Topology: labtest.Edges(t, 0.1, [2]int{0, 1}, [2]int{0, 2}, [2]int{2, 3}),
				Monitors: forwarding == "unicast", Flags: []string{"--forwarding", forwarding},
			})
			publisher, reader, bystander, late := mesh.Routers[0], mesh.Routers[1], mesh.Routers[2], mesh.Routers[3]
			f := publish(t, publisher, "file", 10*chunk)
			fetch(t, reader, f)
			awaitCopy(t, bystander, f, "optional", "overheard")

			publisher.Kill()
			reader.Kill()
			labtest.AwaitMaps(t, mesh)
			fetch(t, late, f)
		})
	}
}

func TestARouteKeepsOneOptionalCopy(t *testing.T) {
	r := paperLine(t, 4, 4, 4, 4, 4, 4)
	f := publish(t, r[0], "file", oneFile)
	fetch(t, r[5], f)
	awaitCopy(t, r[1], f, "optional", "relayed")
	for _, relay := range r[2:5] {
		if c := copyOn(t, relay, f); c.Class != "" {
			t.Errorf("%s kept %+v, though the counter had been raised", relay.Name, c)
		}
	}
}

func TestAFullDownloaderPromotesTheRelaysCopy(t *testing.T) {
	r := paperLine(t, 8, 8, 1)
	filler, f := publish(t, r[0], "a", oneFile), publish(t, r[0], "b", oneFile)
	fetch(t, r[2], filler)
	awaitWhole(t, r[2], filler)
	demand(t, r[0], f, 3)
	fetch(t, r[2], f)
	awaitCopy(t, r[1], f, "demand", "relayed")
	if copyOn(t, r[2], f).Class != "" || !copyOn(t, r[2], filler).Complete {
		t.Error("the downloader should have kept what it had")
	}
}

func TestAKeeperRefusesToLetANeededCopyGo(t *testing.T) {
	r := paperLine(t, 8, 1) // room enough that both files should be on both routers
	a, b := publish(t, r[0], "a", oneFile), publish(t, r[0], "b", oneFile)
	demand(t, r[0], a, 2)
	demand(t, r[0], b, 2)
	fetch(t, r[1], a)
	awaitCopy(t, r[1], a, "demand", "requested")
	fetch(t, r[1], b)
	if s := statusOf(t, r[1]).Transfers; s.EvictionsRefused == 0 || !copyOn(t, r[1], a).Complete || copyOn(t, r[1], b).Class != "" {
		t.Errorf("the full router says %+v", s)
	}
}

func TestAKeeperApprovesEvictingASurplusCopy(t *testing.T) {
	r := paperLine(t, 0, 1) // room for one copy, of whichever is the more popular
	a, b := publish(t, r[0], "a", oneFile), publish(t, r[0], "b", oneFile)
	demand(t, r[0], a, 2)
	fetch(t, r[1], a)
	awaitCopy(t, r[1], a, "demand", "requested")

	// While the two are about as popular, their targets go back and forth.
	awaitPlacement(t, r[0], b, "the new favourite takes the slot", func(p api.Placement) bool {
		fetch(t, r[1], b)
		return p.Copies == 2
	})
	awaitCopy(t, r[1], b, "demand", "requested")
	if s := statusOf(t, r[1]).Transfers; s.EvictionsApproved == 0 || copyOn(t, r[1], a).Class != "" {
		t.Errorf("the full router says %+v", s)
	}
}

func TestTargetsFollowPopularityUnderANewManager(t *testing.T) {
	t.Parallel()
	mesh := labtest.Start(t, lab.Config{
		Topology: labtest.Topology(t, "line:5", 0.1),
		Flags:    []string{"--manager", "r4", "--period", "1s", "--cache-size", fmt.Sprint(oneFile)},
	})
	publisher, manager := mesh.Routers[0], mesh.Routers[4]
	if got, want := statusOf(t, publisher).Mesh.Manager, statusOf(t, manager).Router.ID; got != want {
		t.Errorf("the manager is %v, though the config names %v", got, want)
	}
	a, b := publish(t, publisher, "a", oneFile), publish(t, publisher, "b", oneFile)
	demand(t, publisher, a, 5)

	manager.Kill()
	labtest.AwaitMaps(t, mesh)
	demand(t, publisher, b, 4)
	// Four slots and two originals make six copies.
	awaitPlacement(t, publisher, a, "the old favourite's target falls", func(p api.Placement) bool {
		fetch(t, publisher, b)
		return p.Target <= 2
	})
}
