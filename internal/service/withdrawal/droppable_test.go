package withdrawal_test

import (
	"crypto/ed25519"
	"errors"
	"testing"
	"testing/synctest"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
	"github.com/earshot-mesh/earshot/internal/service/library"
	"github.com/earshot-mesh/earshot/internal/service/withdrawal"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
	"github.com/earshot-mesh/earshot/meshcache"
)

func TestWhoseWordDropsACopy(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		routers := nodetest.New(t, "--policy", "paper").StartGrid(2, 1, 1)
		owner, r := routers[0], routers[1]
		by := func(r *nodetest.Router) []ed25519.PublicKey {
			return []ed25519.PublicKey{r.Identity.Key.Public().(ed25519.PublicKey)}
		}
		droppable := func(r *nodetest.Router, id content.ID, by []ed25519.PublicKey) bool {
			ok, err := withdrawal.Droppable(r.Store, id, by)
			labtest.Must(t, err)
			return ok
		}
		f := owner.Publish("film", []byte("film"))
		_, err := r.Library.PinName(t.Context(), "film")
		labtest.Must(t, err)
		labtest.Must(t, r.Library.UnpinName("film")) // which leaves the copy, and its name
		if !droppable(r, f.ID, by(owner)) || droppable(r, f.ID, by(r)) || droppable(owner, f.ID, by(owner)) {
			t.Error("only its publisher's word should drop a named copy, and nobody's a pinned one")
		}

		web := content.NewStream(owner.Identity.Key, 0, 3)
		id, block := web.ID(), web.Seal(0, []byte("web"), true)
		fill, err := r.Store.Fill(id, 3, meshcache.Published, meshcache.Decision{Class: meshcache.Original})
		labtest.Must(t, err)
		labtest.Must(t, fill.Put(0, block))
		fill.Close()
		if droppable(r, id, by(owner)) {
			t.Error("a web file can be withdrawn")
		}
		_, err = r.Library.WithdrawID(t.Context(), id, func(content.ID) error { return nil })
		if !errors.Is(err, library.ErrNotPublished) {
			t.Errorf("withdrawing a web file gave %v", err)
		}
	})
}
