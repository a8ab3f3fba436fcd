package e2e_test

import (
	"flag"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/chaos"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
)

var (
	chaosSeed = flag.Uint64("chaos-seed", 1, "fixes the faults and requests of TestChaos")
	soakFor   = flag.Duration("soak", 0, "makes TestChaos go on for so long, and check for leaks")
)

func TestChaos(t *testing.T) {
	daemon, err := chaos.Build(t.Context(), t.TempDir(), labtest.BuildTags)
	labtest.Must(t, err)
	mesh := labtest.Start(t, lab.Config{
		Topology: labtest.Topology(t, "grid:5x5", 0.05), Seed: *chaosSeed, Daemon: daemon,
		// The caches are small, so that copies come and go.
		Flags: []string{"--period", "5s", "--cache-size", "1MiB"},
	})
	c := chaos.Config{Seed: *chaosSeed, Length: *soakFor, Storm: 20 * time.Second, Every: 250 * time.Millisecond, Names: 12, Logf: t.Logf}
	if *soakFor > 0 {
		c.Storm, c.Every = time.Minute, 500*time.Millisecond
	}
	result, err := chaos.Run(t.Context(), mesh, c)
	t.Logf("seed %d: struck %v; requests %v, the slowest in %v", c.Seed, result.Hits, result.Outcomes, result.Slowest)
	for _, fault := range result.Faults {
		t.Error(fault)
	}
	labtest.Must(t, err)
	for _, kind := range chaos.Kinds {
		if result.Hits[kind] == 0 {
			t.Errorf("no fault of the kind %q struck", kind)
		}
	}
	if result.Outcomes["read: "+chaos.Done] == 0 {
		t.Error("no read succeeded in a storm")
	}
	if *soakFor > 0 {
		labtest.Must(t, chaos.Flat(result.Rounds))
	}
}
