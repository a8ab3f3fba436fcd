package probe

import (
	"testing"
	"time"
)

func TestOnlyTheWallClockJumps(t *testing.T) {
	const year = 365 * 24 * time.Hour
	defer skew.Store(0)
	for _, by := range []time.Duration{-56 * year, 20 * year} {
		skew.Store(0)
		before := Now()
		skew.Store(int64(by))
		if wall := Since(before.Round(0)); (wall - by).Abs() > time.Hour {
			t.Errorf("the wall clock moved by %v, want %v", wall, by)
		}
		if passed := Since(before); passed < 0 || passed > time.Hour {
			t.Errorf("a jump of %v moved the monotonic clock by %v", by, passed)
		}
	}
}
