package counts_test

import (
	"fmt"
	"testing"
	"testing/synctest"

	"github.com/earshot-mesh/earshot/internal/lab/labtest"
	"github.com/earshot-mesh/earshot/internal/lab/radio"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
)

// oneFile is the size of these tests' files, and so of a cache with one slot.
const oneFile = 4 * chunk

// paperLine is a line of routers under policy paper, with so many slots each.
func paperLine(t *testing.T, slots ...int) []router {
	m := nodetest.New(t, "--policy", "paper", "--forwarding", "unicast", "--period", "1s")
	m.UseRadio(t, radio.Config{Topology: labtest.Topology(t, fmt.Sprint("line:", len(slots)), 0.1)})
	var flags [][]string
	for _, n := range slots {
		flags = append(flags, []string{"--cache-size", fmt.Sprint(n * oneFile)})
	}
	return start(t, m, flags...)
}

// demand has the router's own clients ask for a file until its target is met.
func (r router) demand(f file, target int) {
	r.t.Helper()
	r.await(fmt.Sprintf("the target of %s is %d", f.Name, target), func() bool {
		r.fetch(f)
		return r.placement(f).Target == target
	})
}

func TestABystanderServesEveryChunkThoughItNeitherRelayedNorDownloaded(t *testing.T) {
	for _, forwarding := range []string{"broadcast", "unicast"} {
		virtually(t, forwarding, func(t *testing.T) {
			m := nodetest.New(t, "--forwarding", forwarding)
			m.Monitors = forwarding == "unicast"
			m.UseRadio(t, radio.Config{Topology: labtest.Edges(t, 0.1, [2]int{0, 1}, [2]int{0, 2}, [2]int{2, 3}), Monitors: m.Monitors})
			r := start(t, m, nil, nil, nil, nil)
			publisher, reader, bystander, late := r[0], r[1], r[2], r[3]
			f := publisher.publish("file", 10*chunk)
			reader.fetch(f)
			bystander.awaitCopy(f, "optional", "overheard")

			publisher.Stop()
			reader.Stop()
			m.AwaitMaps()
			late.fetch(f)
			if s := bystander.status().Transfers; s.ChunksServed < 10 || s.SegmentsRelayed > 0 || s.Downloads > 0 {
				t.Errorf("the bystander says %+v", s)
			}
		})
	}
}

func TestAFullDownloaderPromotesTheRelaysCopyOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := paperLine(t, 8, 8, 1)
		filler, f := r[0].publish("a", oneFile), r[0].publish("b", oneFile)
		r[2].fetch(filler)
		r[0].demand(f, 3)
		r[2].fetch(f)
		r[1].awaitCopy(f, "demand", "relayed")
		if n := r[1].status().Transfers.Promotions; n != 1 {
			t.Errorf("the relay promoted %d copies", n)
		}
	})
}

func TestAKeeperIsAskedOnceToLetANeededCopyGo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := paperLine(t, 8, 1) // room enough that both files should be on both routers
		a, b := r[0].publish("a", oneFile), r[0].publish("b", oneFile)
		r[0].demand(a, 2)
		r[0].demand(b, 2)
		r[1].fetch(a)
		r[1].awaitCopy(a, "demand", "requested")
		r[1].fetch(b)
		if n := r[1].status().Transfers.EvictionsRefused; n != 1 {
			t.Errorf("%d evictions were refused", n)
		}
	})
}

func TestASurplusCopyIsEvictedOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := paperLine(t, 0, 1) // room for one copy, of whichever is the more popular
		a, b := r[0].publish("a", oneFile), r[0].publish("b", oneFile)
		r[0].demand(a, 2)
		r[1].fetch(a)
		r[1].awaitCopy(a, "demand", "requested")
		r[0].await("the new favourite takes the slot", func() bool {
			r[1].fetch(b)
			return r[0].placement(b).Copies == 2
		})
		r[1].awaitCopy(b, "demand", "requested")
		if n := r[1].status().Transfers.EvictionsApproved; n != 1 {
			t.Errorf("%d evictions were approved", n)
		}
	})
}
