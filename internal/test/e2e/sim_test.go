package e2e_test

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
	"github.com/earshot-mesh/earshot/internal/lab/sim"
)

func TestTheSimulatorAgreesWithRealDaemons(t *testing.T) {
	o := sim.Defaults()
	o.Topology = labtest.Topology(t, "grid:4x4", 0.1)
	// A daemon also serves the last few chunks that it has in memory, and the
	// simulator does not, so the cache must be the larger by far, as real ones are.
	const chunks = 4
	o.Files, o.FileSize, o.Slots, o.Requests = 160, chunks*chunk, 16, 320
	o.Period, o.Interval = 2*time.Second, 2*time.Second
	simulated, err := sim.Run(o)
	labtest.Must(t, err)

	mesh := labtest.Start(t, lab.Config{
		Topology: o.Topology, Monitors: true,
		Flags: []string{"--policy", o.Policy, "--period", o.Period.String(), "--cache-size", fmt.Sprint(o.Slots * chunks * chunk)},
	})
	workload := sim.NewWorkload(&o)
	var files []file
	for i, f := range workload.Files {
		files = append(files, publish(t, mesh.Routers[f.Origin], fmt.Sprint(i), chunks*chunk-i))
	}
	start := time.Now()
	for _, request := range workload.Requests {
		time.Sleep(time.Until(start.Add(request.At)))
		fetch(t, mesh.Routers[request.Router], files[request.File])
	}

	var hops float64
	for _, r := range mesh.Routers {
		hops += float64(statusOf(t, r).Transfers.ChunkHops) / float64(chunks*o.Requests)
	}
	t.Logf("mean hops: %.3f simulated, %.3f emulated", simulated.MeanHops, hops)
	if math.Abs(simulated.MeanHops-hops) > 0.1*hops {
		t.Error("they differ by more than 10 %")
	}
}
