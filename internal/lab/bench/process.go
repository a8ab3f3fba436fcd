package bench

import (
	"context"
	"fmt"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/lab"
)

const (
	startTimeout   = time.Minute
	retryInterval  = 50 * time.Millisecond
	memoryInterval = 250 * time.Millisecond
	logLines       = 10
)

// A process is the cache on one router: Earshot's daemon, or Squid.
type process struct {
	*lab.Process
	router *lab.Router
}

func (p process) crashed() error {
	if p.Running() {
		return nil
	}
	return fmt.Errorf("%s: the cache ended with status %d:\n%s", p.router.Name, lab.ExitStatus(p.Wait()), p.router.LogTail(logLines))
}

func (p process) awaitListener(ctx context.Context, address string) error {
	return retry(ctx, func(ctx context.Context) error {
		conn, err := p.router.Dial(ctx, "tcp", address)
		if err != nil {
			return fmt.Errorf("%s: %w", p.router.Name, err)
		}
		return conn.Close()
	}, p.crashed)
}

// retry calls try until it succeeds, fatal fails, or startTimeout has passed.
func retry(ctx context.Context, try func(context.Context) error, fatal func() error) error {
	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	for {
		err := try(ctx)
		if err == nil {
			return nil
		}
		if err := fatal(); err != nil {
			return err
		}
		if task.Sleep(ctx, retryInterval) != nil {
			return fmt.Errorf("not ready after %v: %w", startTimeout, err)
		}
	}
}

// peakMemory returns the most anonymous memory that any one process has had by
// the time that ctx ends. It samples, as the kernel keeps no such peak.
func peakMemory(ctx context.Context, processes []process) (peak int64) {
	for last := false; !last; {
		last = task.Sleep(ctx, memoryInterval) != nil
		for _, p := range processes {
			size, _ := p.Memory() // One that has ended fails the run elsewhere.
			peak = max(peak, size)
		}
	}
	return peak
}
