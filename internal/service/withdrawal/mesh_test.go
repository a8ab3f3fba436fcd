package withdrawal_test

import (
	"errors"
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/test/meshtest"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
)

var data = nodetest.Bytes(1, 100_000)

func withdraw(t *testing.T, r *nodetest.Router, path string, status int) (done api.Withdrawal) {
	t.Helper()
	err := r.Client.Call(t.Context(), http.MethodPut, api.WithdrawalsRoute+path, &done)
	if refusal, ok := errors.AsType[*api.Error](err); ok && refusal.Status != status || !ok && (err != nil || status != http.StatusOK) {
		t.Fatalf("withdrawing %s gave %v; want %d", path, err, status)
	}
	return done
}

func holders(f api.File, routers ...*nodetest.Router) (n int) {
	for _, r := range routers {
		if _, err := r.Store.Get(f.ID); err == nil {
			n++
		}
	}
	return n
}

// spread has each router read a path, and keep the file.
func spread(t *testing.T, f api.File, path string, routers ...*nodetest.Router) {
	t.Helper()
	for _, r := range routers {
		r.Expect(path, data)
	}
	meshtest.Await(t, time.Minute, "all hold the file", func() bool { return holders(f, routers...) == len(routers) })
}

func TestHoldersDropAWithdrawnFile(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := nodetest.New(t, "--policy", "paper")
		routers := m.StartGrid(5, 1, 1)
		f := routers[0].Publish("film", data)
		spread(t, f, "/files/film", routers...)
		withdraw(t, routers[1], "/files/film", http.StatusConflict)
		withdraw(t, routers[1], "/content/"+f.ID.String(), http.StatusConflict)

		routers[4].Stop()
		m.AwaitMaps()
		if done := withdraw(t, routers[0], "/files/film", http.StatusOK); done.ID != f.ID || done.Kept {
			t.Errorf("got %+v", done)
		}
		meshtest.Await(t, 10*time.Second, "the copies are gone", func() bool { return holders(f, routers[:4]...) == 0 })

		// One that was away hears of it from a router that has restarted, with the publisher gone.
		routers[0].Stop()
		routers[3].Stop()
		time.Sleep(time.Minute)
		m.Start(3)
		away := m.Start(4)
		if holders(f, away) != 1 {
			t.Fatal("it had no copy to drop")
		}
		meshtest.Await(t, 30*time.Second, "its copy is gone", func() bool { return holders(f, away) == 0 })
	})
}

func TestOthersKeepWhatTheyPublishOrPin(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		routers := nodetest.New(t, "--policy", "paper").StartGrid(4, 1, 1)
		second, reader, pinner, first := routers[0], routers[1], routers[2], routers[3]
		f := first.Publish("film", data)
		second.Publish("the same", data)
		byID := "/content/" + f.ID.String()
		spread(t, f, byID, routers...) // so that the reader knows no name for it
		if _, err := pinner.Library.PinID(t.Context(), f.ID); err != nil {
			t.Fatal(err)
		}

		withdraw(t, second, byID, http.StatusOK)
		time.Sleep(15 * time.Minute)
		if holders(f, second) != 0 || holders(f, reader, pinner, first) != 3 {
			t.Fatalf("%d routers hold what another still publishes", holders(f, routers...))
		}
		withdraw(t, first, "/files/film", http.StatusOK)
		time.Sleep(time.Minute)
		if holders(f, pinner) != 1 || holders(f, routers...) != 1 {
			t.Errorf("%d routers hold what one pins", holders(f, routers...))
		}
		reader.Expect(byID, data)
	})
}

func TestAWithdrawnFileMayBePublishedAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		routers := nodetest.New(t, "--policy", "paper").StartGrid(2, 1, 1)
		f := routers[0].Publish("film", data)
		routers[0].Publish("alias", data)
		if !withdraw(t, routers[0], "/files/alias", http.StatusOK).Kept {
			t.Error("it did not say that another name keeps the file")
		}
		withdraw(t, routers[0], "/files/film", http.StatusOK)
		routers[0].Publish("film", data)
		spread(t, f, "/files/film", routers...)
		time.Sleep(15 * time.Minute)
		if holders(f, routers...) != 2 {
			t.Fatal("a copy was dropped")
		}

		// An old version has no name, and goes by its id.
		routers[0].Publish("film", []byte("new"))
		withdraw(t, routers[0], "/content/"+f.ID.String(), http.StatusOK)
		meshtest.Await(t, 10*time.Second, "the old version is gone", func() bool { return holders(f, routers...) == 0 })
		routers[1].Expect("/files/film", []byte("new"))
	})
}
