package sim_test

import (
	"fmt"
	"math"
	"testing"
	"testing/cryptotest"
	"testing/synctest"
	"time"

	"github.com/earshot-mesh/earshot/internal/lab/sim"
	"github.com/earshot-mesh/earshot/internal/lab/topology"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
)

const (
	routers = 10
	// The simulator must come within this share of whole routers' mean hops.
	tolerance = 0.1
)

func TestTheSimulatorAgreesWithWholeRouters(t *testing.T) {
	o := sim.Defaults()
	var err error
	o.Topology, err = topology.Grid(routers, 1)
	if err == nil {
		o.Topology, err = o.Topology.WithLoss(0)
	}
	if err != nil {
		t.Fatal(err)
	}
	// Demand is uneven and shifts, which is where the policies differ most.
	// A router also serves what passed it in the last 3 s, from memory, and the
	// simulator does not. So requests are far apart.
	o.Files, o.FileSize, o.Slots, o.Requests = 30, 4096, 4, 600
	o.Seed, o.Skew, o.Shifts = 4, 1.5, 2
	o.Period, o.Interval = time.Minute, 20*time.Second

	simulated, err := sim.Run(o)
	if err != nil {
		t.Fatal(err)
	}
	// Routers with another policy must not agree, or agreeing would show nothing.
	for policy, shouldAgree := range map[string]bool{"saving": true, "paper": false} {
		o.Policy = policy
		synctest.Test(t, func(t *testing.T) {
			hops, evicted := replay(t, o)
			t.Logf("saving is simulated at %.3f hops; under %s, routers took %.3f and evicted %d copies", simulated.MeanHops, policy, hops, evicted)
			if agree := math.Abs(simulated.MeanHops-hops) <= tolerance*hops; agree != shouldAgree {
				t.Errorf("that they agree is %v, want %v", agree, shouldAgree)
			}
			if evicted < routers {
				t.Error("the caches hardly evicted, so the policy was not put to the test")
			}
		})
	}
}

// replay puts the simulator's workload through whole routers, in virtual time.
func replay(t *testing.T, o sim.Options) (meanHops float64, evicted int64) {
	cryptotest.SetGlobalRandom(t, 1) // routers' ids choose the keepers
	mesh := nodetest.New(t, "--policy", o.Policy, "--period", o.Period.String(), "--cache-size", fmt.Sprint(int64(o.Slots)*o.FileSize))
	mesh.Monitors = true
	line, load := mesh.StartGrid(routers, 1, 1), sim.NewWorkload(&o)
	var paths []string
	for i, f := range load.Files {
		published := line[f.Origin].Publish(fmt.Sprint(i), nodetest.Bytes(byte(i), int(f.Size)))
		paths = append(paths, "/content/"+published.ID.String())
	}
	time.Sleep(10 * time.Second) // for the ring to come to rest
	start := time.Now()
	for _, request := range load.Requests {
		time.Sleep(time.Until(start.Add(request.At)))
		line[request.Router].Expect(paths[request.File], nodetest.Bytes(byte(request.File), int(o.FileSize)))
	}
	for _, r := range line {
		meanHops += float64(r.Engine.Stats().ChunkHops) / float64(o.Requests)
		evicted += r.Store.Usage().Evicted + int64(r.Engine.Stats().EvictionsApproved)
	}
	return meanHops, evicted
}
