package channel

import (
	"context"
	"crypto/cipher"
	"maps"
	"time"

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

// A table of sessions is bounded by forgetting the oldest, which costs its caller a
// handshake. It is no lru.Map, since expire must go through it to erase old keys.
type sessions[K comparable] map[K]*session

func (t sessions[K]) get(key K) *session {
	if s := t[key]; s != nil && time.Since(s.opened) < sessionLife {
		return s
	}
	return nil
}

func (t sessions[K]) put(key K, s *session) {
	if t[key] == nil && len(t) >= maxSessions {
		delete(t, t.oldest())
	}
	t[key] = s
}

func (t sessions[K]) oldest() (key K) {
	var first *session
	for other, s := range t {
		if first == nil || s.opened.Before(first.opened) {
			key, first = other, s
		}
	}
	return key
}

func (t sessions[K]) expire() {
	maps.DeleteFunc(t, func(key K, _ *session) bool { return t.get(key) == nil })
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
	if c.outgoing[to] == s {
		delete(c.outgoing, to)
	}
}

// Close ends the handshakes that are under way.
func (c *Channel) Close() { c.stop() }
