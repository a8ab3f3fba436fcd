package directory

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/mesh/trust"
	"github.com/earshot-mesh/earshot/sublayer"
)

// askNextAfter is how long a winner has before the next is asked as well. It is a little
// longer than trust.SlowCall, so that a slow route is noticed before the next winner's
// answer ends the call.
const askNextAfter = trust.SlowCall * 10 / 9

// Errors from asking the directory.
var (
	ErrUnknown  = errors.New("the mesh's directory does not know it")
	ErrNoKeeper = errors.New("none of its keepers answered")
)

// winners puts a question to a key's winners in order of rank, so that a keeper that
// is dead or new costs only a short wait.
type winners struct {
	view   *view
	caller *trust.Caller
}

// request looks a file up for a client, whose request is counted.
func (w *winners) request(ctx context.Context, id content.ID) (Info, error) {
	return w.lookUp(ctx, lookupRequest{File: id, Count: true})
}

func (w *winners) lookUp(ctx context.Context, r lookupRequest) (Info, error) {
	return askInTurn(ctx, w, r.File.Position(), func(ctx context.Context, winner sublayer.RouterID) (Info, error) {
		info, err := trust.Call(ctx, w.caller, lookupCall, winner, r)
		if err != nil {
			return Info{}, err
		}
		if info == nil || !info.plausible() {
			return Info{}, ErrUnknown
		}
		return info.trimmed(), nil
	})
}

// askInTurn returns the first answer from a position's winners. For a winner that
// replies but has no answer, ask returns ErrUnknown.
func askInTurn[T any](ctx context.Context, w *winners, position uint32, ask func(context.Context, sublayer.RouterID) (T, error)) (T, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	type result struct {
		value T
		err   error
	}
	_, ring := w.view.current()
	unasked, results := ring.Winners(position, Winners), make(chan result, Winners)
	var unknown, failure error
	for waiting := 0; waiting > 0 || len(unasked) > 0; {
		var askNext <-chan time.Time
		if len(unasked) > 0 {
			winner := unasked[0].ID
			unasked = unasked[1:]
			waiting++
			go func() {
				value, err := ask(ctx, winner)
				results <- result{value, err}
			}()
			askNext = time.After(askNextAfter)
		}
		select {
		case <-askNext:
		case r := <-results:
			waiting--
			switch {
			case r.err == nil:
				return r.value, nil
			case errors.Is(r.err, ErrUnknown):
				unknown = r.err
			default:
				failure = fmt.Errorf("%w: %w", ErrNoKeeper, r.err)
			}
		}
	}
	var none T
	return none, cmp.Or(unknown, failure)
}
