package webcache_test

import (
	"bufio"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/test/meshtest"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
)

// These are faults that other caches have had.

// raw sends a request line as it is, which net/http's client would not.
func (p *proxy) raw(t *testing.T, requestLine string) reply {
	t.Helper()
	conn, err := connect(t.Context(), "tcp", strings.TrimPrefix(p.url, "http://"))
	if err != nil {
		t.Fatal(err)
	}
	defer settle()
	defer conn.Close()
	fmt.Fprintf(conn, "%s HTTP/1.1\r\nHost: ignored\r\nConnection: close\r\n\r\n", requestLine)
	resp, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		t.Fatal(err)
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	return reply{resp.StatusCode, resp.Header, body, err}
}

func TestPathsGoUpstreamByteForByte(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		s := newSite(t, func(w http.ResponseWriter, r *http.Request) {
			canned(200, r.RequestURI, "Cache-Control", anHour)(w, r)
		})
		p := alone(t, "--mirror", "m="+s.URL+"/base")
		for _, path := range []string{
			"/g++", "/g%2B%2B", "/g%2b%2b", "/~a", "/%7ea", "/%7Ea", "//a", "/a//b", "/a/./b", "/a%2Fb", "/a|b{c}", "/Müller", "/M%C3%BCller",
			"/\xfc", "/a?", "/a?b=1;c=%zz&&d=+", "/files/x", "/healthz",
		} {
			p.raw(t, "GET "+s.URL+path).expect(t, 200, []byte(path), "fwd=uri-miss")
			p.raw(t, "GET "+s.URL+path).expect(t, 200, []byte(path), "; hit")
			p.raw(t, "POST "+s.URL+path).expect(t, 200, []byte(path), "fwd=method")
			p.raw(t, "GET /mirror/m"+path).expect(t, 200, []byte("/base"+path), "fwd=uri-miss")
		}
		p.raw(t, "GET "+s.URL+"/a/../b").expect(t, 200, []byte("/a/../b"), "stored")
	})
}

func TestRangeAcrossChunks(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		p := alone(t)
		data := nodetest.Bytes(3, 30*chunk+9)
		s := newSite(t, static(data, "Cache-Control", anHour))
		// The ranges leave a gap, which the origin fills when the whole is first read.
		for _, whole := range []string{"fwd=partial", "; hit"} {
			for _, r := range [][2]int{{12*chunk - 1, 12 * chunk}, {chunk - 5, 11*chunk + 5}, {29 * chunk, len(data) - 1}, {0, 0}} {
				p.get(s.URL, "Range", fmt.Sprintf("bytes=%d-%d", r[0], r[1])).expect(t, 206, data[r[0]:r[1]+1], "Earshot")
			}
			p.get(s.URL).expect(t, 200, data, whole)
		}
		p.get(s.URL, "Range", "bytes=0-1", "If-Range", `"another"`).expect(t, 200, data, "; hit")
		for _, path := range []string{"/", "/cold"} {
			if r := p.get(s.URL+path, "Range", "bytes=99999999-"); r.status != http.StatusRequestedRangeNotSatisfiable {
				t.Errorf("a range past the end of %s got %d, %v", path, r.status, r.err)
			}
		}
	})
}

// pattern is a file of any size whose bytes follow from their offsets.
type pattern struct{}

func (pattern) ReadAt(b []byte, offset int64) (int, error) {
	for i := range b {
		b[i] = byte((offset + int64(i)) % 251)
	}
	return len(b), nil
}

func huge(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", anHour)
	w.Header().Set("Etag", `"huge"`)
	http.ServeContent(w, r, "", time.Time{}, io.NewSectionReader(pattern{}, 0, 10e9))
}

func TestSmallRangeOfHugeFile(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		p := alone(t)
		for spec, offset := range map[string]int64{"0-99": 0, "5000000000-5000000099": 5e9, "-100": 10e9 - 100} {
			s := newSite(t, huge)
			want := make([]byte, 100)
			_, _ = pattern{}.ReadAt(want, offset)
			p.get(s.URL, "Range", "bytes="+spec).expect(t, 206, want, "stored")
			p.get(s.URL, "Range", "bytes="+spec).expect(t, 206, want, "; hit")
			s.stop()
			if s.sent.Load() > 2<<20 {
				t.Errorf("bytes=%s cost %d bytes of uplink", spec, s.sent.Load())
			}
		}
	})
}

func TestSlowClientHoldsBackFastOrigin(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		p := alone(t, "--cache-size=1MiB")
		s := newSite(t, huge)
		resp, err := p.client.Get(s.URL)
		if err != nil {
			t.Fatal(err)
		}
		defer resp.Body.Close()
		// The fetch stops once the buffers on the way are full.
		var fetched int64
		since := time.Now()
		meshtest.Await(t, 30*time.Second, "the fetch pauses", func() bool {
			if now := p.Status().Web.FetchedBytes; now != fetched {
				fetched, since = now, time.Now()
			}
			return fetched > 32<<20 || time.Since(since) > time.Second
		})
		if fetched > 32<<20 {
			t.Errorf("%d bytes were fetched for a client that reads none", fetched)
		}
	})
}

func TestFileLargerThanTheCache(t *testing.T) {
	data := nodetest.Bytes(4, 40*chunk)
	for name, h := range map[string]http.HandlerFunc{
		"with ranges":               static(data, "Cache-Control", anHour),
		"with no validator or size": canned(200, string(data), "Cache-Control", anHour),
	} {
		runInVirtualTime(t, name, func(t *testing.T) {
			p := alone(t, "--cache-size=256KiB")
			s := newSite(t, h)
			p.get(s.URL).expect(t, 200, data, "stored")
			s.expect(t, 1, 1)
			p.get(s.URL).expect(t, 200, data, "Earshot")
		})
	}
}

// The origin keeps its ETag, so only the gateway's digests can tell.
func TestChangedBytesAreNeverMixedIn(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		p := alone(t, "--cache-size=0")
		old, changed := nodetest.Bytes(5, 80*chunk), nodetest.Bytes(6, 80*chunk)
		s := newSite(t, static(old, "Cache-Control", anHour, "Etag", `"same"`))
		p.get(s.URL).expect(t, 200, old, "stored")
		s.set(static(changed, "Cache-Control", anHour, "Etag", `"same"`))
		p.get(s.URL).expect(t, 200, changed, "stored")
	})
}

func TestBodyThatEndsWithItsConnectionIsNotStored(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		p := alone(t)
		s := newSite(t, canned(200, "hello", "Cache-Control", anHour, "Transfer-Encoding", "identity"))
		p.get(s.URL).expect(t, 200, hello, "detail=pass")
		p.get(s.URL).expect(t, 200, hello, "detail=pass")
		s.expect(t, 2, 2)
	})
}

func TestRepositoryStaysInStep(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		p := alone(t)
		files := []string{"/Packages.sig", "/pool/a_1_all.deb"}
		old, rebuilt := []byte("old"), []byte("rebuilt")

		// With no freshness stated, they are always validated.
		s := newSite(t, static(old, "Last-Modified", "Wed, 01 Jan 2020 00:00:00 GMT"))
		for _, path := range files {
			s.set(static(old, "Last-Modified", "Wed, 01 Jan 2020 00:00:00 GMT"))
			p.get(s.URL+path).expect(t, 200, old, "stored")
			s.set(static(rebuilt))
			p.get(s.URL+path).expect(t, 200, rebuilt, "stored")
		}

		// Though fresh, they are validated after a new index, and then once only.
		s = newSite(t, static(old, "Cache-Control", anHour))
		for _, path := range append([]string{"/Packages.gz"}, files...) {
			p.get(s.URL+path).expect(t, 200, old, "stored")
			p.awaitCopy(t, s.URL+path)
		}
		s.set(static(rebuilt, "Cache-Control", anHour))
		p.get(s.URL+"/Packages.gz", "Cache-Control", "max-age=0").expect(t, 200, rebuilt, "stored")
		for _, path := range files {
			p.get(s.URL+path).expect(t, 200, rebuilt, "stored")
			p.get(s.URL+path).expect(t, 200, rebuilt, "; hit")
		}
	})
}

func TestEncodingsAreNotMixedUp(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		p := alone(t)
		for _, vary := range []string{"Accept-Encoding", "Accept"} { // the second origin forgets
			s := newSite(t, func(w http.ResponseWriter, r *http.Request) {
				if strings.Contains(r.Header.Get("Accept-Encoding"), "gzip") {
					canned(200, "packed", "Cache-Control", anHour, "Vary", vary, "Content-Encoding", "gzip")(w, r)
				} else {
					canned(200, "plain", "Cache-Control", anHour, "Vary", vary)(w, r)
				}
			})
			p.get(s.URL, "Accept-Encoding", "gzip, br").expect(t, 200, []byte("packed"), "fwd=uri-miss")
			p.get(s.URL).expect(t, 200, []byte("plain"), "fwd=vary-miss")
			p.get(s.URL, "Accept-Encoding", "br,GZIP").expect(t, 200, []byte("packed"), "; hit")
			p.get(s.URL).expect(t, 200, []byte("plain"), "; hit")
			s.expect(t, 2, 2)
		}
	})
}

func TestPlainResponseServesAllWhoAcceptIt(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		p := alone(t)
		s := newSite(t, canned(200, "plain", "Cache-Control", anHour, "Vary", "Accept-Encoding"))
		p.get(s.URL).expect(t, 200, []byte("plain"), "fwd=uri-miss")
		for _, accepted := range []string{"gzip, deflate, br", "", "identity", "gzip, *;q=0, identity;q=0.1"} {
			p.get(s.URL, "Accept-Encoding", accepted).expect(t, 200, []byte("plain"), "; hit")
		}
		for _, accepted := range []string{"gzip, Identity; q=0", "br, *;q=0.000"} {
			p.get(s.URL, "Accept-Encoding", accepted).expect(t, 200, []byte("plain"), "fwd=vary-miss")
		}
	})
}

func TestPassingRedirectIsNotKept(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		p := alone(t)
		for _, status := range []int{302, 303, 307} {
			s := newSite(t, canned(status, "", "Location", "/portal", "Last-Modified", "Wed, 01 Jan 2020 00:00:00 GMT"))
			p.get(s.URL).expect(t, status, nil, "detail=pass")
			s.set(static(hello, "Cache-Control", anHour))
			p.get(s.URL).expect(t, 200, hello, "stored")
		}
	})
}

func TestDownloadsGoOnWhenTheDiskFails(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		dir := t.TempDir()
		p := alone(t, "--data-dir", dir)
		// With a plain file in place of each folder, no chunk can be written.
		entries, _ := os.ReadDir(dir)
		replaced := 0
		for _, e := range entries {
			if path := filepath.Join(dir, e.Name()); e.IsDir() && os.RemoveAll(path) == nil && os.WriteFile(path, nil, 0o600) == nil {
				replaced++
			}
		}
		if replaced == 0 {
			t.Fatal("the store has no folder to replace")
		}
		data := nodetest.Bytes(7, 5*chunk)
		for _, control := range []string{anHour, "no-store"} {
			s := newSite(t, static(data, "Cache-Control", control))
			p.get(s.URL).expect(t, 200, data, "Earshot")
			p.get(s.URL).expect(t, 200, data, "Earshot")
		}
	})
}

func TestAnOriginMayHangUpOnAPausedDownload(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		p := alone(t)
		data := nodetest.Bytes(10, 200*chunk)
		s := newSite(t, static(data, "Cache-Control", anHour))
		resp, err := p.client.Get(s.URL)
		if err != nil {
			t.Fatal(err)
		}
		defer resp.Body.Close()
		time.Sleep(5 * time.Second)
		if p.Status().Web.FetchedBytes == int64(len(data)) {
			t.Fatal("the download did not pause")
		}
		s.CloseClientConnections()
		body, err := io.ReadAll(resp.Body)
		reply{resp.StatusCode, resp.Header, body, err}.expect(t, 200, data, "stored")
	})
}

func TestIdleFilesMakeWayForNewOnes(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		p := alone(t, "--cache-size=0")
		s := newSite(t, huge)
		// Each leaves a connection to the origin open, and a gateway has fewer than this.
		for i := range 60 {
			p.get(fmt.Sprint(s.URL, "/", i), "Range", "bytes=0-2").expect(t, 206, []byte{0, 1, 2}, "stored")
			time.Sleep(100 * time.Millisecond)
		}
	})
}
