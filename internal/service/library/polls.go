package library

import (
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/ttr"
)

// Together these keep the names in memory to about 2 MiB.
const (
	maxPolled       = 1024
	maxPolledRecord = 1 << 10 // bytes, which is enough for the longest name
)

// polls holds what the keepers last said about the names that are being read.
type polls struct {
	rule ttr.Rule

	mu    sync.Mutex
	turns uint64
	names map[string]polled
}

type polled struct {
	file File // with no record, if the name is gone or has just been changed here
	ttr  time.Duration
	due  time.Time
	turn uint64
}

// fresh returns a name's file, if it is within its TTR.
func (p *polls) fresh(key string, now time.Time) (File, bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	last := p.names[key]
	return last.file, last.file.signed != nil && now.Before(last.due)
}

// begin numbers a poll, so that a slow answer cannot replace a later one.
func (p *polls) begin() (turn uint64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.turns++
	return p.turns
}

// note takes the answer to a poll that began at a time. That a name is unknown is
// never an answer to reuse, so a new name shows at once.
func (p *polls) note(key string, f File, turn uint64, began time.Time) {
	if len(f.signed) > maxPolledRecord {
		f = File{}
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	last, known := p.names[key]
	if last.turn > turn {
		return
	}
	// Polls that come early, as a crowd's do, are no sign of a quiet name.
	if changed := f.ID != last.file.ID; changed || !began.Before(last.due) {
		last.ttr = p.rule.Next(last.ttr, changed)
	}
	if !known && len(p.names) == maxPolled {
		p.dropStalest()
	}
	p.names[key] = polled{f, last.ttr, began.Add(last.ttr), turn}
}

// dropStalest picks from a few names, in the map's random order.
func (p *polls) dropStalest() {
	stalest, left := "", 8
	for key, name := range p.names {
		if stalest == "" || name.due.Before(p.names[stalest].due) {
			stalest = key
		}
		left--
		if left == 0 {
			break
		}
	}
	delete(p.names, stalest)
}
