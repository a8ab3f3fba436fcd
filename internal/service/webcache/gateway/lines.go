package gateway

import (
	"slices"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/lru"
	"github.com/earshot-mesh/earshot/sublayer"
)

// lines is what this router has seen of the gateways' uplinks. A gateway is in doubt once
// it has failed to reach an origin that another then reached. So a dead origin, at which
// they all fail, puts none in doubt. One that is in doubt is asked last, but is never left out.
type lines struct {
	mu sync.Mutex // makes a look-up and its Put one step
	// trialAt says when each gateway that is in doubt may next be asked in its usual turn.
	trialAt *lru.Map[sublayer.RouterID, time.Time]
}

func newLines() *lines { return &lines{trialAt: lru.New[sublayer.RouterID, time.Time](maxDoubted)} }

// sort parts gateways into those to ask first and last, and keeps their order. The first
// end with one that is not in doubt. At most one of them is on trial, so that a client
// waits for no more than one dead line.
func (l *lines) sort(gateways []sublayer.RouterID, now time.Time) (first, last []sublayer.RouterID) {
	l.mu.Lock()
	defer l.mu.Unlock()
	sound := func(id sublayer.RouterID) bool {
		_, doubted := l.trialAt.Get(id)
		return !doubted
	}
	nearestSound := slices.IndexFunc(gateways, sound)
	if nearestSound < 0 {
		return gateways, nil
	}
	onTrial := false
	for i, id := range gateways {
		at, doubted := l.trialAt.Get(id)
		switch {
		case !doubted:
			first = append(first, id)
		case i < nearestSound && !onTrial && !now.Before(at):
			onTrial = true
			l.trialAt.Put(id, now.Add(doubtFor), 1)
			first = append(first, id)
		default:
			last = append(last, id)
		}
	}
	return first, last
}

// try reports whether a gateway that is in doubt may have its trial ahead of next, which must
// not be on trial itself. One that lies beyond a sound gateway gets no other.
func (l *lines) try(gateway, next sublayer.RouterID, now time.Time) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	at, _ := l.trialAt.Get(gateway)
	if _, onTrial := l.trialAt.Get(next); onTrial || now.Before(at) {
		return false
	}
	l.trialAt.Put(gateway, now.Add(doubtFor), 1)
	return true
}

// reached notes that a gateway has reached an origin at which others had failed.
func (l *lines) reached(gateway sublayer.RouterID, failed []sublayer.RouterID, now time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, id := range failed {
		l.trialAt.Put(id, now.Add(doubtFor), 1)
	}
	l.trialAt.Delete(gateway)
}
