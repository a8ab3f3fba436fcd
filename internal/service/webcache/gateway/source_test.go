package gateway

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"sync/atomic"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/service/webcache/origin"
	"github.com/earshot-mesh/earshot/meshcache"
)

// farIn returns a source of zeros whose first digests have been forgotten, as if a reader
// were more than 1 GiB into it.
func farIn(t *testing.T, header http.Header) *source {
	const size = 4 * content.ChunkSize
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header()["Etag"] = header["Etag"]
		http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(make([]byte, size)))
	}))
	t.Cleanup(server.Close)
	target, err := origin.ParseTarget(server.URL)
	if err != nil {
		t.Fatal(err)
	}
	dial := func(ctx context.Context, _ string, _ func(netip.AddrPort) error) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, "tcp", server.Listener.Addr().String())
	}
	tasks := task.NewGroup()
	t.Cleanup(tasks.Stop)
	file := &remoteFile{
		uplink: &uplink{client: origin.NewClient(origin.Guard{}, dial, "test"), life: tasks.Context()},
		target: target, request: http.Header{}, status: http.StatusOK, header: header, size: size,
		tally: new(atomic.Int64), held: func() meshcache.Copy { return meshcache.Copy{} },
	}
	stream := content.NewStream(ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)), 0, size)
	s := newSource(stream, file, newMemory(), new(atomic.Int32), tasks, func(why error, _ bool) { t.Error(why) })
	for page := range uint32(maxPages + 1) {
		if err := s.digests.admit(page*pageChunks, 1); err != nil {
			t.Fatal(err)
		}
	}
	return s
}

func TestStartOfHugeFileCanBeReadAgain(t *testing.T) {
	s := farIn(t, http.Header{"Etag": {`"strong"`}})
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	b, err := s.block(ctx, 0)
	if err != nil || b.Verify(s.id, 0) != nil || !s.takesNewcomers() {
		t.Errorf("the first chunk cannot be had again: %v", err)
	}
}

func TestHugeFileWithNoValidatorTakesNoNewcomers(t *testing.T) {
	if farIn(t, http.Header{"Etag": {`W/"weak"`}}).takesNewcomers() {
		t.Error("a new reader would be given a file whose start cannot be checked")
	}
}
