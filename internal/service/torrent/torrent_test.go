package torrent_test

import (
	"crypto/sha1"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/service/torrent"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
)

func TestEveryRouterGivesTheSameTorrent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		routers := nodetest.New(t).StartGrid(3, 1, 1)
		data := nodetest.Bytes(1, 600_000)
		f := routers[0].Publish(`school/..\café`, data)
		want := `d4:infod6:lengthi600000e4:name8:.._café12:piece lengthi262144e6:pieces60:`
		for piece := range slices.Chunk(data, 262144) {
			sum := sha1.Sum(piece)
			want += string(sum[:])
		}
		want += "e8:url-listl86:http://router/content/" + f.ID.String() + "ee"
		const path = "/torrents/school/..%5Ccaf%C3%A9.torrent"
		for _, r := range routers {
			r.Expect(path, []byte(want))
		}
		if files := routers[1].Store.Usage().Files + routers[2].Store.Usage().Files; files != 0 {
			t.Errorf("making the torrents left %d copies", files)
		}

		_, err := routers[1].Library.PinName(t.Context(), f.Name)
		if err != nil {
			t.Fatal(err)
		}
		routers[0].Stop()
		time.Sleep(time.Minute) // for the keepers to change
		routers[2].Expect(path, []byte(want))
	})
}

func TestRequestsForTorrents(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		routers := nodetest.New(t).StartGrid(2, 1, 1)
		routers[0].Publish("empty", nil)
		check := func(host, path string, status int, want string) {
			t.Helper()
			req, w := httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/torrents/"+path, nil), httptest.NewRecorder()
			req.Host = host
			routers[1].Handler.ServeHTTP(w, req)
			if w.Code != status || !strings.Contains(w.Body.String(), want) {
				t.Errorf("%s at %q: got %d %s, want %d and %q", path, host, w.Code, w.Body, status, want)
			}
		}
		check("[fd00::1]:8747", "empty.torrent", 200, "6:pieces0:e8:url-listl94:http://[fd00::1]:8747/content/")
		check("user@router/x?", "empty.torrent", 400, "Host header")
		check("router", "empty", 400, "NAME.torrent")
		check("router", "other.torrent", 404, "no file in the mesh")
		time.Sleep(time.Minute) // for both routers to know the name
		routers[0].Stop()
		check("router", "empty.torrent", 503, "piece hashes")
	})
}

func TestPiecesGrowWithTheFile(t *testing.T) {
	for size, length := range map[int64]string{256 << 20: "262144", 256<<20 + 1: "524288", content.MaxSize: "134217728"} {
		if got := string(torrent.Encode("a", size, nil, "")); !strings.Contains(got, "piece lengthi"+length+"e") {
			t.Errorf("got %s, want pieces of %s bytes", got, length)
		}
	}
}
