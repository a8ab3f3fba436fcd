package rpc

import (
	"bytes"
	"context"
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/earshot-mesh/earshot/internal/test/meshtest"
	"github.com/earshot-mesh/earshot/sublayer"
)

const double = Method[[]byte, []byte](1)

// start makes a 3x2 grid in which every router answers double.
func start(t *testing.T) (*meshtest.Air, []*meshtest.Router, *Endpoint) {
	air, key := meshtest.NewAir(1), sublayer.NewKey()
	air.Grid(3, 2, 1)
	var routers []*meshtest.Router
	var first *Endpoint
	for n := range 6 {
		routers = append(routers, air.Start(t, n, key, sublayer.Auto, func(r *meshtest.Router) {
			e := New(r.Layer, r.Map)
			t.Cleanup(e.Close)
			double.Handle(e, func(_ context.Context, from sublayer.RouterID, b []byte) ([]byte, error) {
				if len(b) == 0 {
					return nil, errors.New("nothing from " + from.String())
				}
				return append(b, b...), nil
			})
			if n == 0 {
				first = e
			}
		}))
	}
	time.Sleep(3 * time.Second)
	return air, routers, first
}

func TestLargeMessagesCrossLossyHops(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		air, _, e := start(t)
		air.Grid(3, 2, 0.8)
		for _, to := range []int{0, 5} {
			request := bytes.Repeat([]byte("0123456789a"), 1800)
			reply, err := double.Call(t.Context(), e, meshtest.ID(to), request)
			if err != nil || !bytes.Equal(reply, bytes.Repeat(request, 2)) {
				t.Errorf("router %d answered with %d bytes, %v", to, len(reply), err)
			}
		}
	})
}

func TestCallOutlivesItsRoute(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, routers, e := start(t)
		routers[1].Stop()
		if reply, err := double.Call(t.Context(), e, meshtest.ID(2), []byte("x")); string(reply) != "xx" {
			t.Errorf("got %q, %v", reply, err)
		}
		routers[2].Stop()
		if _, err := double.Call(t.Context(), e, meshtest.ID(2), []byte("x")); !errors.Is(err, ErrUnreachable) {
			t.Errorf("calling a dead router gave %v", err)
		}
	})
}

func TestErrorsSayWhy(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, _, e := start(t)
		for _, c := range []struct {
			method Method[[]byte, []byte]
			size   int
			want   string
		}{
			{double, 0, "nothing from " + meshtest.ID(0).String()},
			{2, 1, "does not know method 2"},
			{double, MaxMessage, "larger than"},
			{double, MaxMessage * 2 / 3, "larger than"},
		} {
			if _, err := c.method.Call(t.Context(), e, meshtest.ID(5), make([]byte, c.size)); err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("got %v, want %q", err, c.want)
			}
		}
	})
}

func FuzzAssembler(f *testing.F) {
	f.Add([]byte{0, 1, 0, 2, 0, 0, 0, 1, 'a'}, []byte{0, 1, 1, 2, 0, 0, 0, 1, 'b'})
	f.Fuzz(func(t *testing.T, first, second []byte) {
		a := assembler{}
		a.add(1, first, time.Time{})
		if m, whole := a.add(1, second, time.Time{}); whole && len(m.body) > len(first)+len(second)-headerSize {
			t.Errorf("made %d bytes out of %d and %d", len(m.body), len(first), len(second))
		}
	})
}
