package page

import (
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
)

const (
	// SampleEvery is the history's finest step.
	SampleEvery = time.Minute
	// MaxStep is its coarsest, in samples, at which it spans a day.
	MaxStep = 24

	maxSteps = 60
)

// A history is the running totals at the end of each of the latest minutes.
type history struct {
	totals []api.Activity
	// dropped keeps the steps' bounds in place as old totals go.
	dropped int
}

func (h *history) add(total api.Activity) {
	if len(h.totals) == maxSteps*MaxStep {
		h.totals = slices.Delete(h.totals, 0, 1)
		h.dropped++
	}
	h.totals = append(h.totals, total)
}

// steps returns what happened in each step of that many samples, up to now.
func (h *history) steps(step int, now api.Activity) (steps []api.Activity) {
	last := len(h.totals) - 1
	for i := last - (h.dropped+last)%step; i >= 0 && len(steps) < maxSteps; i -= step {
		then := h.totals[i]
		steps = append(steps, api.Activity{
			Here: now.Here - then.Here, Mesh: now.Mesh - then.Mesh, Internet: now.Internet - then.Internet,
			UplinkSaved: now.UplinkSaved - then.UplinkSaved, AirtimeSaved: now.AirtimeSaved - then.AirtimeSaved,
		})
		now = then
	}
	slices.Reverse(steps)
	return steps
}
