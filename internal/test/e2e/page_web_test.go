package e2e_test

import (
	"fmt"
	"io"
	"net/http"
	"testing"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
)

func TestPageShowsURLsOnlyToTheOperator(t *testing.T) {
	mesh := labtest.Start(t, lab.Config{
		Topology: labtest.Topology(t, "line:2", 0), Origin: true,
		Flags: []string{"--allow-origin", lab.OriginAddr}, RouterFlags: map[int][]string{0: {"--gateway"}},
	})
	const size = 4 * chunk
	r, url := mesh.Routers[1], labtest.ServeOrigin(t, mesh, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Cache-Control", "max-age=3600")
		w.Header().Set("Content-Length", fmt.Sprint(size))
		_, _ = w.Write(make([]byte, size))
	}))+"/private-interest"
	read := func() {
		resp, err := r.ProxyClient().Get(url)
		labtest.Must(t, err)
		defer resp.Body.Close()
		_, err = io.Copy(io.Discard, resp.Body)
		labtest.Must(t, err)
	}
	awaitURL := func(c *api.Client, want string) {
		labtest.Await(t, "the copy to be listed", func() error {
			got, err := api.Get[api.Holdings](t.Context(), c, "/api/v1/holdings")
			labtest.Must(t, err)
			if h := got.Holdings; len(h) != 1 || !h[0].Complete || !h[0].Web || h[0].URL != want {
				return fmt.Errorf("the list is %+v", h)
			}
			return nil
		})
	}
	read()
	awaitURL(clientOf(t, r), url)
	awaitURL(&api.Client{Server: lab.URL, HTTP: r.Client}, "")

	read()
	labtest.Await(t, "a miss and a hit to be in the history", func() error {
		got, err := api.Get[api.History](t.Context(), clientOf(t, r), "/api/v1/history?step=24")
		labtest.Must(t, err)
		if a := got.Steps[0]; a.Internet != 1 || a.Here != 1 || a.UplinkSaved != size || a.AirtimeSaved <= 0 {
			return fmt.Errorf("it has %+v", a)
		}
		return nil
	})
}
