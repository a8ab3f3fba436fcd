package directory

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory/dicas"
	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/internal/mesh/trust"
	"github.com/earshot-mesh/earshot/sublayer"
)

type searchRequest struct {
	File content.ID `cbor:"1,keyasint"`
	// Forwards is how many routers it has passed since the asker.
	Forwards uint8 `cbor:"2,keyasint"`
}

type searchReply struct {
	Info Info `cbor:"1,keyasint"`
	// Age is the milliseconds since the keeper gave it.
	Age uint32 `cbor:"2,keyasint,omitempty"`
}

// A search looks files up by DiCAS, a baseline whose rules are in package dicas. An answer
// comes from this router's cache, or from the next router of the file's group, or else
// from the ring. Whoever answers counts the request.
type search struct {
	view     *view
	caller   *trust.Caller
	askRing  func(context.Context, content.ID) (Info, error)
	trusted  func(sublayer.RouterID) bool
	countHit func(content.ID)

	mu      sync.Mutex
	answers dicas.Cache[content.ID, Info]
	hits    uint64
}

func newSearch(v *view, caller *trust.Caller, askRing func(context.Context, content.ID) (Info, error),
	trusted func(sublayer.RouterID) bool, countHit func(content.ID),
) *search {
	return &search{view: v, caller: caller, askRing: askRing, trusted: trusted, countHit: countHit}
}

func (s *search) handle(e *rpc.Endpoint) {
	searchCall.Handle(e, func(ctx context.Context, _ sublayer.RouterID, r searchRequest) (searchReply, error) {
		return s.answer(ctx, r)
	})
}

// request starts a search for one of this router's clients.
func (s *search) request(ctx context.Context, id content.ID) (Info, error) {
	reply, err := s.answer(ctx, searchRequest{File: id})
	return reply.Info, err
}

func (s *search) answer(ctx context.Context, r searchRequest) (searchReply, error) {
	if reply, ok := s.cached(r.File); ok {
		s.countHit(r.File)
		return reply, nil
	}
	reply, err := s.forward(ctx, r)
	m, _ := s.view.current()
	if err == nil && len(reply.Info.Holders) > 0 && dicas.Matches(m.Self(), r.File.Position()) {
		s.keep(r.File, reply)
	}
	return reply, err
}

func (s *search) forward(ctx context.Context, r searchRequest) (searchReply, error) {
	m, o := s.view.clusters()
	q := dicas.Query{Position: r.File.Position(), Keeper: s.view.keeper(r.File.Position()), Forwards: int(r.Forwards)}
	if next, ok := q.Next(m, o, m.Self()); ok && s.trusted(next) {
		ctx, cancel := context.WithTimeout(ctx, askNextAfter)
		defer cancel()
		reply, err := trust.Call(ctx, s.caller, searchCall, next, searchRequest{r.File, r.Forwards + 1})
		if err == nil && reply.Info.plausible() {
			reply.Info = reply.Info.trimmed()
			return reply, nil
		}
	}
	info, err := s.askRing(ctx, r.File)
	return searchReply{Info: info}, err
}

func (s *search) cached(id content.ID) (searchReply, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	info, age, ok := s.answers.Get(id, time.Now())
	if !ok {
		return searchReply{}, false
	}
	s.hits++
	info.Holders = slices.Clone(info.Holders)
	return searchReply{Info: info, Age: uint32(age.Milliseconds())}, true
}

func (s *search) keep(id content.ID, reply searchReply) {
	info := reply.Info
	info.Holders = slices.Clone(info.Holders)
	// The keeper reserved any deficit for the one router that asked. Others that
	// are given this answer must not make copies for it too.
	info.Deficit = min(info.Deficit, 0)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.answers.Put(id, info, time.Duration(reply.Age)*time.Millisecond, time.Now())
}

func (s *search) forget(id content.ID) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.answers.Forget(id)
}

// cachedAnswers returns how many searches this router has answered from its cache.
func (s *search) cachedAnswers() uint64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.hits
}
