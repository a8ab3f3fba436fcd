package bench

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"net"
	"net/http"
	"strconv"
	"time"

	"github.com/earshot-mesh/earshot/internal/lab"
)

const originURL = "http://" + lab.OriginAddr

// A site is the files at the origin. They stay in memory, so that serving and
// checking them takes little of the processors that the daemons need.
type site [][]byte

// newSite makes files that share no bytes and cannot be compressed.
func newSite(w *Workload) site {
	var seed [32]byte
	binary.BigEndian.PutUint64(seed[:], w.seed)
	noise := rand.NewChaCha8(seed)
	s := make(site, len(w.sizes))
	for i := range s {
		s[i] = make([]byte, w.sizes[i])
		_, _ = noise.Read(s[i]) // It cannot fail.
	}
	return s
}

func fileURL(file int) string { return fmt.Sprintf("%s/files/%d", originURL, file) }

// probeURL is that of an answer which no cache may keep.
func probeURL(router int) string { return fmt.Sprintf("%s/probe/%d", originURL, router) }

const probeBody = "ready\n"

func (s site) handler() http.Handler {
	modified := time.Now().Add(-24 * time.Hour)
	mux := http.NewServeMux()
	mux.HandleFunc("GET /files/{file}", func(w http.ResponseWriter, r *http.Request) {
		file, err := strconv.Atoi(r.PathValue("file"))
		if err != nil || file < 0 || file >= len(s) {
			http.NotFound(w, r)
			return
		}
		w.Header().Set("Cache-Control", "public, max-age=86400")
		w.Header().Set("Content-Type", "application/octet-stream")
		w.Header().Set("ETag", fmt.Sprintf(`"file-%d"`, file))
		http.ServeContent(w, r, "", modified, bytes.NewReader(s[file]))
	})
	mux.HandleFunc("GET /probe/", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Cache-Control", "no-store")
		fmt.Fprint(w, probeBody)
	})
	return mux
}

// serve runs until the server is closed.
func (s site) serve(origin *lab.Origin) (*http.Server, error) {
	l, err := origin.Listen("tcp", net.JoinHostPort(lab.OriginAddr, "80"))
	if err != nil {
		return nil, fmt.Errorf("start the origin: %w", err)
	}
	server := &http.Server{Handler: s.handler(), ConnState: func(conn net.Conn, state http.ConnState) {
		if state == http.StateNew {
			stopKeepAlives(conn)
		}
	}}
	go func() { _ = server.Serve(l) }()
	return server, nil
}

// stopKeepAlives turns off Go's keep-alive probes, whose airtime would be charged to the
// system under test.
func stopKeepAlives(conn net.Conn) {
	if tcp, ok := conn.(*net.TCPConn); ok {
		_ = tcp.SetKeepAlive(false)
	}
}
