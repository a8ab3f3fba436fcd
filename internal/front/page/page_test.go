package page_test

import (
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/test/meshtest"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
)

func get[T any](t *testing.T, r *nodetest.Router, route string) T {
	t.Helper()
	answer, err := api.Get[T](t.Context(), r.Client, "/api/v1/"+route)
	if err != nil {
		t.Fatal(err)
	}
	return answer
}

func TestMap(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		mesh := nodetest.New(t, "--manager", "r1")
		mesh.Grid(3, 1, 1)
		routers := []*nodetest.Router{mesh.Start(0), mesh.Start(1), mesh.Start(2, "--gateway")}
		mesh.AwaitMaps()
		g := get[api.Graph](t, routers[0], "map")
		if g.Type != "NetworkGraph" || g.RouterID != routers[0].Identity.ID || len(g.Nodes) != 3 || len(g.Links) != 4 || g.Links[0].Cost <= 0 {
			t.Fatalf("the map is %+v", g)
		}
		for _, n := range g.Nodes {
			p := n.Properties
			if want := routers[p.Hops]; n.ID != want.Identity.ID || p.Manager != (n.Label == "r1") || p.Gateway != (n.Label == "r2") ||
				p.Cluster != want.Status().Overlay.Head {
				t.Errorf("a router is %+v", n)
			}
		}
	})
}

func TestNearnessAndHistory(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		routers := nodetest.New(t).StartGrid(3, 1, 1)
		reader, data := routers[2], nodetest.Bytes(1, 2*content.ChunkSize)
		read, unread := routers[0].Publish("read", data), routers[0].Publish("unread", []byte("x"))
		awaitState := func(f api.File, state string, hops int) {
			t.Helper()
			meshtest.Await(t, time.Minute, f.Name+" is "+state, func() bool {
				near := get[api.Nearnesses](t, reader, "nearness?id="+f.ID.String()).Files[0]
				return near.State == state && near.Hops == hops
			})
		}
		awaitState(read, api.NearMesh, 2)
		awaitState(unread, api.NearMesh, 2)
		reader.Expect("/files/read", data)
		awaitState(read, api.NearHere, 0)

		time.Sleep(time.Minute)
		reader.Expect("/files/read", data)
		reader.Expect("/content/"+read.ID.String(), data)
		_, _ = reader.Get("/files/missing") // which is no hit
		steps := get[api.History](t, reader, "history").Steps
		if len(steps) != 2 || steps[0] != (api.Activity{Mesh: 1}) || steps[1].Here != 2 || steps[1].Mesh != 0 || steps[1].AirtimeSaved <= 0 {
			t.Errorf("a download and then two hits gave %+v", steps)
		}
		if h := get[api.Holdings](t, routers[0], "holdings?class=pinned&limit=1"); h.Total != 2 || len(h.Holdings) != 1 || h.Holdings[0].Name != "read" || !h.Holdings[0].Own {
			t.Errorf("the publisher's largest copy is %+v", h)
		}

		routers[0].Stop()
		awaitState(unread, api.NearAway, 0)
	})
}

func uploadAsGuest(t *testing.T, r *nodetest.Router, name string, body io.Reader, size int64) int {
	req, w := httptest.NewRequestWithContext(t.Context(), http.MethodPut, api.Path("/api/v1/guests/", name), body), httptest.NewRecorder()
	req.ContentLength = size
	r.Handler.ServeHTTP(w, req)
	return w.Code
}

func TestGuests(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		mesh := nodetest.New(t)
		r := mesh.Start(0)
		expect := func(name string, size int64, status int) {
			t.Helper()
			if got := uploadAsGuest(t, r, name, strings.NewReader(strings.Repeat("x", int(max(size, 0)))), size); got != status {
				t.Errorf("%d bytes as %q gave %d, not %d", size, name, got, status)
			}
		}
		expect("a", 1, http.StatusForbidden)
		r.Stop()
		r = mesh.Start(0, "--guest-quota", "200KiB")
		expect("caf\u00e9", 1, http.StatusCreated)
		expect("cafe\u0301", 1, http.StatusConflict)
		expect("../a", 1, http.StatusBadRequest)
		expect("a", -1, http.StatusLengthRequired)
		expect("a", 137<<10, http.StatusInsufficientStorage)
		r.Expect("/files/guests/caf\u00e9", []byte("x"))

		// An upload holds its name and its room until it ends, however it does.
		body, sender := io.Pipe()
		ended := make(chan int)
		go func() { ended <- uploadAsGuest(t, r, "slow", body, 100<<10) }()
		synctest.Wait()
		expect("slow", 1, http.StatusConflict)
		expect("a", 1, http.StatusInsufficientStorage)
		sender.CloseWithError(io.ErrUnexpectedEOF)
		if status := <-ended; status != http.StatusBadRequest {
			t.Errorf("a broken upload gave %d", status)
		}
		expect("a", 136<<10, http.StatusCreated)

		r.Stop()
		r = mesh.Start(0, "--guest-quota", "200KiB")
		expect("b", 0, http.StatusInsufficientStorage)
		if err := r.Client.Call(t.Context(), http.MethodDelete, "/files/guests/a", nil); err != nil {
			t.Fatal(err)
		}
		if v := get[api.Visit](t, r, "visit"); v.GuestFree != 136<<10 || !v.Operator {
			t.Errorf("after a removal, the visit is %+v", v)
		}
	})
}

func TestOwnChangesShowAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		routers := nodetest.New(t).StartGrid(2, 1, 1)
		r := routers[0]
		routers[1].Publish("theirs", []byte("x"))
		for _, step := range []struct {
			method, path string
			files        int
		}{
			{http.MethodPut, "/files/a", 2},
			{http.MethodPut, api.BlocksRoute + "/files/theirs", 1},
			{http.MethodDelete, api.BlocksRoute + "/files/theirs", 2},
			{http.MethodPut, api.WithdrawalsRoute + "/files/a", 1},
		} {
			if err := r.Client.Call(t.Context(), step.method, step.path, nil); err != nil {
				t.Fatal(err)
			}
			if l := get[api.Listing](t, r, "library"); l.Total != step.files {
				t.Errorf("after %s %s, the library is %+v", step.method, step.path, l)
			}
		}
	})
}

func TestLinks(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		mesh := nodetest.New(t)
		route := api.Path("links/", "a b/cafe\u0301&#")
		if l := get[api.PageLink](t, mesh.Start(0), route); l.URL != "http://router/#file=a+b%2Fcaf%C3%A9%26%23" || l.AnyRouter {
			t.Errorf("the link is %+v", l)
		}
		r := mesh.Start(1, "--share-url", "http://ThisNode.info:8747/")
		l := get[api.PageLink](t, r, api.Path("links/", strings.Repeat("é", 256)))
		if !strings.HasPrefix(l.URL, "http://thisnode.info:8747/#file=") || !l.AnyRouter || !strings.HasPrefix(l.QR[4], "000011111110") {
			t.Errorf("the longest name's link is %.60s, and its code begins %s", l.URL, l.QR[4])
		}
	})
}

func TestBadQueries(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := nodetest.New(t).Start(0)
		for route, why := range map[string]string{
			"library?limit=501": "limit", "library?offset=-1": "offset", "library?search=" + strings.Repeat("a", 513): "512",
			"nearness": "?id=", "nearness?id=xyz": "xyz", "history?step=25": "step", "holdings?class=x": "class", "links/a%0A": "control",
		} {
			_, err := r.Get("/api/v1/" + route)
			if refusal, ok := errors.AsType[*api.Error](err); !ok || refusal.Status != http.StatusBadRequest || !strings.Contains(refusal.Message, why) {
				t.Errorf("%.40s gave %v", route, err)
			}
		}
	})
}
