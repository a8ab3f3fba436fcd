package chaos

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"slices"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/chaos/probe"
)

// Vitals are what a daemon holds. Resident is its anonymous memory, and Heap what
// is live of Go's.
type Vitals struct {
	Resident, Heap, Goroutines, Descriptors float64
}

func (v Vitals) String() string {
	return fmt.Sprintf("%.2f MiB resident, %.0f KiB of heap, %.1f goroutines, %.1f descriptors",
		v.Resident/(1<<20), v.Heap/(1<<10), v.Goroutines, v.Descriptors)
}

// meanVitals is over the routers that are never stopped.
func meanVitals(ctx context.Context, routers []*lab.Router) (mean Vitals, _ error) {
	count := float64((len(routers) + 1) / 2)
	for n, router := range routers {
		if !neverStopped(n) {
			continue
		}
		router.Client.CloseIdleConnections() // each has a goroutine and a descriptor
		var runtime probe.Runtime
		answer, err := askProbe(ctx, router, "/runtime")
		if err != nil {
			return mean, err
		}
		resident, errMemory := router.Memory()
		open, errOpen := os.ReadDir(fmt.Sprintf("/proc/%d/fd", router.Daemon().Pid))
		if err := errors.Join(json.Unmarshal(answer, &runtime), errMemory, errOpen); err != nil {
			return mean, err
		}
		mean.Resident += float64(resident) / count
		mean.Heap += float64(runtime.Heap) / count
		mean.Goroutines += float64(runtime.Goroutines) / count
		mean.Descriptors += float64(len(open)) / count
	}
	return mean, nil
}

func askProbe(ctx context.Context, router *lab.Router, path string) ([]byte, error) {
	client := api.Client{Server: "http://" + probe.Addr, HTTP: router.Client}
	req, err := client.NewRequest(ctx, http.MethodGet, path, nil)
	if err != nil {
		return nil, err
	}
	req.Close = true
	resp, err := client.Do(req)
	if err != nil {
		return nil, fmt.Errorf("probe %s: %w", router.Name, err)
	}
	defer resp.Body.Close()
	return io.ReadAll(resp.Body)
}

// minRounds is the fewest from which Flat can tell a trend.
const minRounds = 6

// Flat compares the median of the last third of the rounds with that of the middle
// third. In the first, caches and tables are still filling.
func Flat(rounds []Round) (err error) {
	if len(rounds) < minRounds {
		return fmt.Errorf("a trend takes %d rounds, not %d", minRounds, len(rounds))
	}
	third := len(rounds) / 3
	for _, figure := range []struct {
		name         string
		of           func(Vitals) float64
		ratio, slack float64
	}{
		{"resident memory", func(v Vitals) float64 { return v.Resident }, 1.1, 0},
		{"the heap", func(v Vitals) float64 { return v.Heap }, 1.1, 0},
		{"goroutines", func(v Vitals) float64 { return v.Goroutines }, 1, 1},
		{"descriptors", func(v Vitals) float64 { return v.Descriptors }, 1, 1},
	} {
		median := func(rounds []Round) float64 {
			var values []float64
			for _, round := range rounds {
				values = append(values, figure.of(round.Vitals))
			}
			slices.Sort(values)
			return values[len(values)/2]
		}
		if was, is := median(rounds[third:2*third]), median(rounds[2*third:]); is > was*figure.ratio+figure.slack {
			err = errors.Join(err, fmt.Errorf("%s grew from %.1f to %.1f", figure.name, was, is))
		}
	}
	return err
}
