package copies

import (
	"slices"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/test/maptest"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

func TestACopyGoesOnlyOnTheWordOfEnoughHolders(t *testing.T) {
	m, e := routing.NewMap(1, maptest.Grid(3, 1, 1)), directory.Entry{Key: "name/a", Signer: 2, Copies: 2}
	order := ranked(e, m)
	for i, self := range order {
		for _, second := range []answer{held, coming, declined} {
			p := newPlan(e, order, m.SeenFrom(self))
			answers := map[sublayer.RouterID]answer{order[0]: held, order[1]: second}
			for _, to := range p.next() {
				p.heard(answers[to])
			}
			if want := i == 2 && second == held; p.mayLetGo() != want {
				t.Errorf("holder %d, on answer %d from the second, lets go: %v", i, second, !want)
			}
		}
	}
}

func TestWithNoWordFromKeepersThePublisherIsAskedFirst(t *testing.T) {
	p := newPlan(directory.Entry{Signer: 3, Copies: 2}, nil, routing.NewMap(1, maptest.Grid(4, 1, 1)))
	if got := p.next(); !slices.Equal(got, []sublayer.RouterID{3}) {
		t.Errorf("it asks %v", got)
	}
}

func TestRoundsWaitForTheMapButNotForEver(t *testing.T) {
	var s schedule
	start := time.Unix(1, 0)
	now := start
	for s.roundSoon(now); now.Before(s.next()); s.roundSoon(now) {
		now = now.Add(settleFor / 3)
	}
	if now.Sub(start) != maxSettle {
		t.Errorf("on a restless map, a round came after %v", now.Sub(start))
	}
	const names = 20_000
	s.roundBegan(names, now)
	s.roundSoon(now)
	if rest := s.next().Sub(now); rest != names*restPerName {
		t.Errorf("the next comes after %v", rest)
	}
}
