package task

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"
)

func TestSleepEndsWithItsContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), 3*time.Second)
		defer cancel()
		start := time.Now()
		if err := Sleep(ctx, time.Second); err != nil || time.Since(start) != time.Second {
			t.Errorf("a whole sleep gave %v after %v", err, time.Since(start))
		}
		if err := Sleep(ctx, time.Hour); !errors.Is(err, context.DeadlineExceeded) || time.Since(start) != 3*time.Second {
			t.Errorf("a broken sleep gave %v after %v", err, time.Since(start))
		}
		if Sleep(ctx, 0) == nil {
			t.Error("a sleep of no length overlooked that its context had ended")
		}
	})
}

func TestEveryPausesFirst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), 3500*time.Millisecond)
		defer cancel()
		calls := 0
		Every(ctx, time.Second, func() { calls++ })
		if calls != 3 {
			t.Errorf("%d calls, want 3", calls)
		}
	})
}

func TestNoticesCountAsOne(t *testing.T) {
	s := NewSignal()
	s.Notify()
	s.Notify()
	if len(s) != 1 {
		t.Errorf("%d notices wait, want 1", len(s))
	}
}

func TestStopWaitsAndThenRefuses(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := NewGroup()
		var ended, startedLate bool
		g.Go(func(ctx context.Context) {
			<-ctx.Done()
			startedLate = g.Go(func(context.Context) {})
			time.Sleep(time.Second)
			ended = true
		})
		g.Stop()
		if !ended || startedLate {
			t.Errorf("ended is %v and startedLate %v", ended, startedLate)
		}
	})
}
