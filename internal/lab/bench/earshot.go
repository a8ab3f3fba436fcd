package bench

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/lab"
)

// Period is the daemons' --period.
const Period = 5 * time.Second

const mapTimeout = time.Minute

// earshotFlags are all that differs from a daemon's defaults, beside what the
// lab tells every daemon.
func earshotFlags(w *Workload, s System) []string {
	return slices.Concat([]string{
		"--period", Period.String(),
		"--cache-size", fmt.Sprintf("%dKiB", w.cacheSize/kib),
		"--allow-origin", lab.OriginNetwork,
	}, s.Flags)
}

func (t *trial) startEarshot(ctx context.Context) error {
	if err := t.mesh.Start(ctx); err != nil {
		return err
	}
	for _, r := range t.mesh.Routers {
		t.proxies[r.Index] = lab.ListenAddr
		t.processes = append(t.processes, process{r.Daemon(), r})
	}

	ctx, cancel := context.WithTimeout(ctx, mapTimeout)
	defer cancel()
	err := t.mesh.AwaitMaps(ctx)
	if errors.Is(err, context.DeadlineExceeded) {
		// A real community's weakest links come and go for ever.
		t.warn("went on after %v, though %v", mapTimeout, err)
		return nil
	}
	return err
}

// counters sums each number in the daemons' statuses, by its dotted path. A
// peer has none.
func (t *trial) counters(ctx context.Context) (map[string]float64, error) {
	sums := map[string]float64{}
	if t.system.Peer {
		return sums, nil
	}
	for _, r := range t.mesh.Routers {
		var status map[string]any
		if err := r.GetJSON(ctx, "/api/v1/status", &status); err != nil {
			return nil, err
		}
		for section, value := range status {
			if section != "router" && section != "mesh" && section != "board" { // These count nothing.
				addNumbers(sums, section, value)
			}
		}
	}
	return sums, nil
}

func addNumbers(sums map[string]float64, path string, value any) {
	switch value := value.(type) {
	case float64:
		sums[path] += value
	case map[string]any:
		for key, inner := range value {
			addNumbers(sums, path+"."+key, inner)
		}
	}
}
