package library

import (
	"strconv"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/ttr"
)

func TestPolls(t *testing.T) {
	p := &polls{rule: ttr.Rule{Min: time.Second, Max: time.Minute, Step: time.Second, Divisor: 2}, names: map[string]polled{}}
	older, newer := File{File: api.File{ID: content.ID{1}}, signed: []byte{1}}, File{File: api.File{ID: content.ID{2}}, signed: []byte{2}}
	now := time.Unix(1, 0)

	slow := p.begin()
	for range 10 {
		p.note("a", newer, p.begin(), now)
	}
	p.note("a", older, slow, now)
	if f, fresh := p.fresh("a", now); !fresh || f.ID != newer.ID {
		t.Errorf("a slow answer replaced a later one: %v", f)
	}
	if _, fresh := p.fresh("a", now.Add(time.Second)); fresh {
		t.Error("a crowd's polls raised the TTR")
	}

	for n := range 2 * maxPolled {
		p.note(strconv.Itoa(n), newer, p.begin(), now)
	}
	if len(p.names) != maxPolled {
		t.Errorf("%d names are in memory", len(p.names))
	}
}
