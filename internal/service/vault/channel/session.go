package channel

import (
	"context"
	"crypto/cipher"
	"maps"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/lru"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// maxSessions is how many a router keeps in each direction.
	maxSessions = 512
	sessionLife = time.Hour
)

type session struct {
	aead   cipher.AEAD
	number uint64
	opened time.Time
}

type sessionID struct {
	caller sublayer.RouterID
	number uint64
}

// A table of sessions is bounded by forgetting the one used longest ago, which costs its
// caller a handshake.
type sessions[K comparable] struct{ table *lru.Map[K, *session] }

func newSessions[K comparable]() sessions[K] { return sessions[K]{lru.New[K, *session](maxSessions)} }

func (s *session) ended() bool { return time.Since(s.opened) >= sessionLife }

// get returns nil unless there is a session that has not ended.
func (t sessions[K]) get(key K) *session {
	if s, ok := t.table.Get(key); ok && !s.ended() {
		return s
	}
	return nil
}

func (t sessions[K]) put(key K, s *session) { t.table.Put(key, s, 1) }

func (t sessions[K]) delete(key K) { t.table.Delete(key) }

func (t sessions[K]) expire() {
	for key, s := range maps.Collect(t.table.All()) {
		if s.ended() {
			t.delete(key)
		}
	}
}

// Expire forgets the keys of sessions that have ended.
func (c *Channel) Expire() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.incoming.expire()
	c.outgoing.expire()
}

func (c *Channel) session(ctx context.Context, to sublayer.RouterID) (*session, error) {
	c.mu.Lock()
	s := c.outgoing.get(to)
	c.mu.Unlock()
	if s != nil {
		return s, nil
	}
	// Callers share a handshake, so the first to give up must not end it.
	opened := c.opening.DoChan(to.String(), func() (any, error) {
		s, err := c.handshake(c.life, to)
		if err == nil {
			c.mu.Lock()
			defer c.mu.Unlock()
			c.outgoing.put(to, s)
		}
		return s, err
	})
	select {
	case r := <-opened:
		return r.Val.(*session), r.Err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (c *Channel) forget(to sublayer.RouterID, s *session) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.outgoing.get(to) == s {
		c.outgoing.delete(to)
	}
}

// Close ends the handshakes that are under way.
func (c *Channel) Close() { c.stop() }
