package meshcache_test

import (
	"flag"
	"os"
	"testing"

	"github.com/earshot-mesh/earshot/internal/lab/replay"
	"github.com/earshot-mesh/earshot/meshcache"
)

var fitOn = flag.String("fit", "", "fit LGR's weights on this trace")

// TestFitLGR searches a grid for the weights with the best mean of hit ratio and
// byte-hit ratio, over three sizes of cache.
func TestFitLGR(t *testing.T) {
	if *fitOn == "" {
		t.Skip("it is slow: run `make fit-lgr`")
	}
	f, err := os.Open(*fitOn)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	var trace replay.Trace
	if err := trace.Read(f); err != nil {
		t.Fatal(err)
	}
	_, all := trace.Files()
	score := func(w meshcache.Weights) (mean float64) {
		for _, capacity := range []int64{all / 100, all / 20, all / 5} {
			r := trace.Run(w.LGR(capacity), capacity)
			mean += (r.Hits + r.ByteHits) / 6
		}
		return mean
	}
	var best meshcache.Weights
	var top float64
	// Weights four times as large gain under 0.001, and make the cache slow to forget.
	for _, frequency := range []float64{0.25, 0.5, 1, 2, 4, 8} {
		for _, size := range []float64{0, 0.125, 0.25, 0.5, 1, 2} {
			// A bonus of 1 or more would let a grade grow without bound.
			for _, bonus := range []float64{0.25, 0.5, 0.75} {
				for _, halfLife := range []float64{1, 4, 16, 64} {
					w := meshcache.Weights{frequency, size, bonus, halfLife}
					if s := score(w); s > top {
						best, top = w, s
					}
				}
			}
		}
	}
	t.Logf("the best weights are %v, with a mean ratio of %.4f; with no history, it is %.4f",
		best, top, score(meshcache.Weights{best[0], best[1], 0, 1}))
	if best != meshcache.Fitted {
		t.Errorf("the daemon has %v, with %.4f", meshcache.Fitted, score(meshcache.Fitted))
	}
}
