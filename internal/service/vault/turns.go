package vault

import (
	"context"
	"errors"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/service/vault/share"
	"github.com/earshot-mesh/earshot/internal/service/vault/steward"
)

const (
	// waitForTurn outlasts the turn of a writer that has died.
	waitForTurn = 2 * steward.TurnFor
	renewTurn   = steward.TurnFor / 3
	// askForTurn is the longest pause before a writer that waits asks again.
	askForTurn = 500 * time.Millisecond
)

// ErrBusy means that a writer did not get its turn.
var ErrBusy = errors.New("another update of the file is under way: try again when it is over")

// inTurn runs change while the file's steward has other writers wait, and gives it the
// file's location, which may be that of a removed file.
//
// Turns only put writers in order where they share a steward. It is the versions'
// histories that keep an update from being lost where they do not.
func inTurn(ctx context.Context, n *network, id share.ID, change func(location) error) error {
	ask := locateRequest{File: id, Turn: rand.Uint64() | 1}
	defer func() {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), optionalTimeout)
		defer cancel()
		_, _ = n.askSteward(ctx, locateRequest{File: id, Turn: ask.Turn, Done: true}) // or the turn runs out
	}()
	l, err := awaitTurn(ctx, n, ask)
	if err != nil {
		return err
	}

	var renewing sync.WaitGroup
	defer renewing.Wait()
	during, stop := context.WithCancel(context.WithoutCancel(ctx))
	defer stop()
	renewing.Go(func() {
		for task.Sleep(during, renewTurn) == nil {
			_, _ = n.askSteward(during, ask) // a lost turn costs at worst a second version
		}
	})
	return change(l)
}

func awaitTurn(ctx context.Context, n *network, ask locateRequest) (location, error) {
	for deadline := time.Now().Add(waitForTurn); time.Now().Before(deadline); {
		l, err := n.locate(ctx, ask)
		if !errors.Is(err, ErrBusy) {
			return l, err
		}
		if err := task.Sleep(ctx, rand.N(askForTurn)); err != nil {
			return location{}, err
		}
	}
	return location{}, ErrBusy
}
