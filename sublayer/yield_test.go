package sublayer

import (
	"testing"
	"time"
)

func TestSegmentsGiveWayToOthersTrafficAlone(t *testing.T) {
	// In one reading at 54 Mbit/s, the air holds about 930,000 bytes.
	for name, c := range map[string]struct {
		ours, others uint64
		low, high    int
	}{
		"only ours":       {900_000, 0, 0, 0},
		"a phone call":    {600_000, 5_000, 0, 0},
		"a video":         {300_000, 160_000, 4, 6},
		"a bulk download": {300_000, 400_000, 30, 40},
	} {
		start := time.Unix(1, 0)
		m := meter{ours: c.ours, total: 7, at: start, busy: true}
		m.read(7+c.ours+c.others, 54, start.Add(meterEvery))
		if m.slowdown < c.low || m.slowdown > c.high {
			t.Errorf("%s slows segments %d times, want %d to %d", name, m.slowdown, c.low, c.high)
		}
	}
}
