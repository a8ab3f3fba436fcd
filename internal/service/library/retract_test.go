package library_test

import (
	"crypto/ed25519"
	"testing"
	"testing/synctest"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/service/library"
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
		f := owner.Publish("film", []byte("film"))
		_, err := r.Library.PinName(t.Context(), "film")
		expect(t, err, nil)
		expect(t, r.Library.UnpinName("film"), nil) // which leaves the copy, and its name
		if !r.Library.Droppable(f.ID, by(owner)) || r.Library.Droppable(f.ID, by(r)) || owner.Library.Droppable(f.ID, by(owner)) {
			t.Error("only its publisher's word should drop a named copy, and nobody's a pinned one")
		}

		web := content.NewStream(owner.Identity.Key, 0, 3)
		id, block := web.ID(), web.Seal(0, []byte("web"), true)
		fill, err := r.Store.Fill(id, 3, meshcache.Published, meshcache.Decision{Class: meshcache.Original})
		expect(t, err, nil)
		expect(t, fill.Put(0, block), nil)
		fill.Close()
		if r.Library.Droppable(id, by(owner)) {
			t.Error("a web file can be withdrawn")
		}
		_, err = r.Library.RetractID(t.Context(), id, func(content.ID) error { return nil })
		expect(t, err, library.ErrNotPublished)
	})
}
