package dicas

import (
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/mesh/overlay"
	"github.com/earshot-mesh/earshot/internal/test/maptest"
	"github.com/earshot-mesh/earshot/routing"
)

func TestQueriesReachOnlyMatchesInTheClusterAndEnd(t *testing.T) {
	m := routing.NewMap(1, maptest.Grid(10, 10, 0))
	o, lengths := overlay.Of(m), map[int]int{}
	for _, asker := range m.Routers() {
		for position := range uint32(Groups) {
			q, at := Query{Position: position, Keeper: o.Heads()[position]}, asker.ID
			for next, ok := q.Next(m, o, at); ok; next, ok = q.Next(m, o, at) {
				if !Matches(next, position) || o.Head(next) != o.Head(asker.ID) || next == asker.ID || at == q.Keeper || q.Forwards == MaxForwards {
					t.Fatalf("%+v of %v went from %v to %v", q, asker.ID, at, next)
				}
				at = next
				q.Forwards++
			}
			lengths[q.Forwards]++
		}
	}
	if len(lengths) != MaxForwards+1 {
		t.Errorf("queries by their forwards: %v", lengths)
	}
}

func TestAnswersAgeAndAreBounded(t *testing.T) {
	var c Cache[int, string]
	now := time.Now()
	c.Put(-1, "second-hand", Fresh-time.Second, now)
	if got, age, ok := c.Get(-1, now); !ok || got != "second-hand" || age != Fresh-time.Second {
		t.Errorf("got %q, %v, %v", got, age, ok)
	}
	if _, _, ok := c.Get(-1, now.Add(time.Second)); ok {
		t.Error("passing an answer on renewed it")
	}
	for n := range MaxAnswers {
		c.Put(n, "new", 0, now)
	}
	if _, _, ok := c.Get(-1, now); ok || len(c.answers) != MaxAnswers {
		t.Errorf("it holds %d answers; the oldest among them: %v", len(c.answers), ok)
	}
}
