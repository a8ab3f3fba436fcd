package page

import (
	"testing"

	"github.com/earshot-mesh/earshot/internal/api"
)

func TestHistoryKeepsADay(t *testing.T) {
	var h history
	const minutes = 3*24*60 + 7
	for minute := range int64(minutes + 1) {
		h.add(api.Activity{Here: 10 * minute})
	}
	if len(h.totals) != 24*60 {
		t.Errorf("it holds %d totals", len(h.totals))
	}
	for _, step := range []int{1, 6, MaxStep} {
		steps := h.steps(step, api.Activity{Here: 10*minutes + 3})
		if len(steps) != maxSteps || steps[0].Here != int64(10*step) || steps[maxSteps-1].Here != int64(minutes%step*10+3) {
			t.Errorf("steps of %d minutes are %v", step, steps)
		}
	}
}
