package e2e_test

import (
	"io"
	"net/http"
	"path/filepath"
	"testing"

	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
)

func TestAPrefetchedSiteIsReadWithTheUplinkDown(t *testing.T) {
	labtest.Need(t, "curl")
	mesh := labtest.Start(t, lab.Config{
		Topology: labtest.Topology(t, "line:2", 0.1), Origin: true,
		Flags: []string{"--allow-origin", lab.OriginAddr + "/32"}, RouterFlags: map[int][]string{0: {"--gateway"}},
	})
	pages := map[string]string{"/": `<html><a href="lesson">`, "/lesson": `<html><img src="map.gif">`, "/map.gif": "GIF89a"}
	origin, err := mesh.Origin.Listen("tcp", lab.OriginAddr+":80")
	labtest.Must(t, err)
	server := &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "max-age=0")
		w.Header().Set("Vary", "Accept-Encoding")
		_, _ = io.WriteString(w, pages[r.URL.Path]) // the reader checks what came
	})}
	go func() { _ = server.Serve(origin) }()
	defer server.Close()

	school, site := mesh.Routers[1], "http://"+lab.OriginAddr
	_, err = school.Exec(t.Context(), labtest.Daemon(t), "prefetch", site, "--pin", "--delay", "0s",
		"--token-file", school.TokenFile(), "--state", filepath.Join(t.TempDir(), "state"))
	labtest.Must(t, err)

	labtest.Must(t, server.Close())
	labtest.Must(t, mesh.Routers[0].Stop())
	for path, want := range pages {
		got, err := school.Exec(t.Context(), "curl", "-fsS", "--proxy", lab.URL, "-H", "Accept-Encoding: gzip, deflate", site+path)
		if err != nil || string(got) != want {
			t.Errorf("%s: got %q and %v, want %q", path, got, err, want)
		}
	}
}
