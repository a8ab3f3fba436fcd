package directory_test

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
	"github.com/earshot-mesh/earshot/sublayer"
)

func list(t *testing.T, r *nodetest.Router) api.Files {
	t.Helper()
	files, err := api.Get[api.Files](t.Context(), r.Client, "/api/v1/files")
	if err != nil {
		t.Fatal(err)
	}
	return files
}

func TestALoneRouterListsAllItsNames(t *testing.T) {
	const names = 20_500
	synctest.Test(t, func(t *testing.T) {
		r := nodetest.New(t).Start(0)
		for n := range names {
			record := directory.Record{Key: fmt.Sprintf("name/library/%05d.txt", n), File: content.ID{byte(n), byte(n >> 8), 1}, Version: 1}
			if _, err := r.Directory.Put(t.Context(), record.Sign(r.Identity.Key)); err != nil {
				t.Fatal(err)
			}
		}
		if got := list(t, r); len(got.Files) != names || !got.Complete {
			t.Errorf("%d names are listed, complete %v: %s", len(got.Files), got.Complete, got.Cause)
		}
	})
}

func TestAListingNamesTheRouterThatIsSilent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := nodetest.New(t)
		routers := m.StartGrid(2, 1, 1)
		time.Sleep(announced)
		m.SetTap(func(from, _ int, b []byte) bool {
			f := new(sublayer.Frame)
			return from == 0 || f.Parse(b) != nil || f.Kind != sublayer.KindCall
		})
		if got := list(t, routers[0]); got.Complete || !strings.Contains(got.Cause, "r1 did not answer") {
			t.Errorf("got %+v", got)
		}
	})
}
