package webcache_test

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/test/nodetest"
)

// A download is a response of which the client has read the start.
type download struct {
	*http.Response
	start []byte
}

func (p *proxy) begin(t *testing.T, url string, n int) download {
	t.Helper()
	resp, err := (&http.Client{Transport: p.client.Transport}).Get(url)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { resp.Body.Close() })
	start := make([]byte, n)
	if _, err := io.ReadFull(resp.Body, start); err != nil {
		t.Fatal(err)
	}
	settle()
	return download{resp, start}
}

func (d download) finish() reply {
	defer settle()
	rest, err := io.ReadAll(d.Body)
	return reply{d.StatusCode, d.Header, append(d.start, rest...), err}
}

// cutShort checks that a reply is at least so much of the start of data, and then an error.
func (r reply) cutShort(t *testing.T, data []byte, least int) {
	t.Helper()
	if r.err == nil || len(r.body) < least || !bytes.HasPrefix(data, r.body) {
		t.Errorf("got %d, %d bytes and error %v; want the file's first %d or more, and an error", r.status, len(r.body), r.err, least)
	}
}

func upTo(end int) string { return fmt.Sprintf("bytes=0-%d", end-1) }

// breaking is a handler whose connection breaks after so many bytes, the first time only.
func breaking(h http.HandlerFunc, after int, then func()) http.HandlerFunc {
	var broken atomic.Bool
	return func(w http.ResponseWriter, r *http.Request) {
		if !broken.Swap(true) {
			w = &breakingWriter{w, after, then}
		}
		h(w, r)
	}
}

type breakingWriter struct {
	http.ResponseWriter
	left int
	then func()
}

func (w *breakingWriter) Write(b []byte) (int, error) {
	n, err := w.ResponseWriter.Write(b[:min(len(b), w.left)])
	w.left -= n
	if w.left == 0 {
		flush(w.ResponseWriter)
		w.then()
		panic(http.ErrAbortHandler)
	}
	return n, err
}

func (s *site) expectSent(t *testing.T, most int) {
	t.Helper()
	if sent := s.sent.Load(); sent > int64(most) {
		t.Errorf("the origin sent %d bytes; want at most %d", sent, most)
	}
}

func TestGatewayResumes(t *testing.T) {
	t.Parallel()
	data := nodetest.Bytes(20, 32*chunk+5)
	serve := static(data, "Cache-Control", aDay)
	for name, trouble := range map[string]func(*site){
		"at once": func(*site) {},
		"when the uplink is back": func(s *site) {
			s.down.Store(true)
			time.AfterFunc(20*time.Second, func() { s.down.Store(false) })
		},
		"when the origin is less busy": func(s *site) {
			s.set(canned(429, ""))
			time.AfterFunc(5*time.Second, func() { s.set(serve) })
		},
	} {
		runInVirtualTime(t, name, func(t *testing.T) {
			routers := line(t, "--gateway", noStick)
			s := newSite(t, nil)
			s.set(breaking(serve, 24*chunk+100, func() { trouble(s) }))
			var clients sync.WaitGroup
			for _, p := range routers {
				clients.Go(func() { p.get(s.URL).expect(t, 200, data, "Earshot") })
			}
			clients.Wait()
			s.expectSent(t, len(data)+100)
		})
	}
}

func TestResumingNeverMixesVersions(t *testing.T) {
	t.Parallel()
	old, changed := nodetest.Bytes(21, 20*chunk), nodetest.Bytes(22, 20*chunk)
	for name, tags := range map[string][2]string{"strong": {`"1"`, `"2"`}, "weak": {`W/"1"`, `W/"1"`}} {
		serveOld, serveChanged := static(old, "Cache-Control", aDay, "Etag", tags[0]), static(changed, "Cache-Control", aDay, "Etag", tags[1])
		runInVirtualTime(t, name+" validator, and a break", func(t *testing.T) {
			far := line(t, "--gateway", "")[1]
			s := newSite(t, nil)
			s.set(breaking(serveOld, 12*chunk, func() { s.set(serveChanged) }))
			far.get(s.URL).cutShort(t, old, chunk)
			far.get(s.URL).expect(t, 200, changed, "stored")
		})
		runInVirtualTime(t, name+" validator, and a reboot", func(t *testing.T) {
			r := newRow(t, "--gateway", "")
			s := newSite(t, serveOld)
			r.routers[1].begin(t, s.URL, chunk).Body.Close()
			s.set(serveChanged)
			r.reboot(0, 1)
			r.routers[1].get(s.URL).expect(t, 200, changed, "fwd-status=200")
		})
	}
}

func TestOneReadersFailureIsNotAnothers(t *testing.T) {
	t.Parallel()
	data := nodetest.Bytes(23, 40*chunk)
	for name, later := range map[string]http.HandlerFunc{
		"the file has changed":        static(nodetest.Bytes(24, 40*chunk), "Cache-Control", aDay),
		"the link works only once":    canned(403, "used up"),
		"one connection is the limit": canned(503, "busy"),
	} {
		runInVirtualTime(t, name, func(t *testing.T) {
			routers := line(t, "--gateway "+noStick, noStick)
			s := newSite(t, static(data, "Cache-Control", aDay))
			first := routers[1].begin(t, s.URL, 2*chunk)
			s.set(later)
			if r := routers[0].get(s.URL, "Range", "bytes=-100"); r.err != nil || bytes.HasSuffix(data, r.body) {
				t.Errorf("the second reader got %d, %v; want what the origin now says", r.status, r.err)
			}
			first.finish().expect(t, 200, data, "stored")
		})
	}
}

func TestFileKeepsItsIdentity(t *testing.T) {
	t.Parallel()
	const part = 12 * chunk
	data := nodetest.Bytes(26, 24*chunk+7)
	events := map[string]func(*row){
		"the gateway reboots": func(r *row) { r.reboot(0) },
		"the power is cut":    func(r *row) { r.reboot(2, 1, 0) },
	}
	for event, happen := range events {
		for holder, flags := range map[int][]string{0: {"--gateway", noStick, noStick}, 2: {"--gateway " + noStick, noStick, ""}} {
			runInVirtualTime(t, fmt.Sprint(event, ", and router ", holder, " has the stick"), func(t *testing.T) {
				r := newRow(t, flags...)
				s := newSite(t, static(data, "Cache-Control", aDay))
				r.routers[2].get(s.URL, "Range", upTo(part)).expect(t, 206, data[:part], "stored")
				time.Sleep(11 * time.Second)
				happen(r)

				s.down.Store(true)
				r.routers[1].get(s.URL, "Range", upTo(part)).expect(t, 206, data[:part], "detail=stale")
				r.routers[1].get(s.URL).cutShort(t, data, part)
				r.routers[1].get(s.URL, "Range", "bytes=-1").refused(t, 502, "cannot reach")

				s.down.Store(false)
				s.sent.Store(0)
				r.routers[2].get(s.URL, "Range", upTo(part)).expect(t, 206, data[:part], "Earshot")
				s.expectSent(t, 0)
				r.routers[2].get(s.URL).expect(t, 200, data, "stored")
				s.expectSent(t, len(data)-part)
				if all, whole := r.routers[holder].copies(t); all != 1 || whole != 1 {
					t.Errorf("the holder has %d copies, of which %d are whole; want 1", all, whole)
				}
			})
		}
	}
}

func TestHeldChunksAreNotFetchedAfterAPause(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		p := alone(t)
		data := nodetest.Bytes(27, 40*chunk)
		s := newSite(t, static(data, "Cache-Control", aDay))
		for _, first := range []int{12, 20} {
			span := fmt.Sprintf("bytes=%d-%d", first*chunk, (first+3)*chunk-1)
			p.get(s.URL, "Range", span).expect(t, 206, data[first*chunk:(first+3)*chunk], "stored")
		}
		time.Sleep(35 * time.Minute)
		s.sent.Store(0)
		p.get(s.URL).expect(t, 200, data, "fwd=partial")
		s.expectSent(t, len(data)-6*chunk)
	})
}

func TestPartHeldFarAwayIsPreferredToTheUplink(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		routers := line(t, "--gateway "+noStick, noStick, noStick, "")
		const part = 12 * chunk
		data := nodetest.Bytes(29, 24*chunk)
		s := newSite(t, static(data, "Cache-Control", aDay))
		routers[3].get(s.URL, "Range", upTo(part)).expect(t, 206, data[:part], "stored")
		time.Sleep(time.Minute)
		s.sent.Store(0)
		routers[1].get(s.URL, "Range", upTo(part)).expect(t, 206, data[:part], "Earshot")
		s.expectSent(t, 0)
		routers[1].get(s.URL).expect(t, 200, data, "fwd=partial")
	})
}

func TestDownloadOutlastsItsGatewaysReboot(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		r := newRow(t, "--gateway "+noStick, noStick)
		data := nodetest.Bytes(28, 40*chunk)
		s := newSite(t, static(data, "Cache-Control", aDay))
		d := r.routers[1].begin(t, s.URL, 10*chunk)
		r.routers[0].Stop()
		replies := make(chan reply)
		go func() { replies <- d.finish() }()
		time.Sleep(20 * time.Second)
		s.sent.Store(0)
		r.reboot(0)
		(<-replies).expect(t, 200, data, "stored")
		s.expectSent(t, 30*chunk)
	})
}

func TestOldPartIsNotBegunIfTheRestIsGone(t *testing.T) {
	t.Parallel()
	old, changed := nodetest.Bytes(34, 24*chunk), nodetest.Bytes(35, 24*chunk)
	for name, c := range map[string]struct {
		later  http.HandlerFunc
		status int
		body   []byte
	}{
		"it has changed": {static(changed, "Cache-Control", aDay), 200, changed},
		"it has moved":   {canned(302, "moved", "Location", "/new"), 302, []byte("moved")},
	} {
		runInVirtualTime(t, name, func(t *testing.T) {
			routers := line(t, "--gateway", "", noStick)
			far := routers[1]
			s := newSite(t, static(old, "Cache-Control", aDay))
			far.get(s.URL, "Range", upTo(8*chunk)).expect(t, 206, old[:8*chunk], "stored")
			time.Sleep(35 * time.Minute)
			s.set(c.later)
			far.get(s.URL).expect(t, c.status, c.body, "Earshot")

			// A read of the part gives the file a source, but says nothing of its origin.
			s = newSite(t, static(old, "Cache-Control", aDay))
			far.get(s.URL, "Range", upTo(8*chunk)).expect(t, 206, old[:8*chunk], "stored")
			time.Sleep(35 * time.Minute)
			s.set(c.later)
			routers[2].get(s.URL, "Range", upTo(chunk)).expect(t, 206, old[:chunk], "detail=gateway")
			far.get(s.URL).expect(t, c.status, c.body, "Earshot")
		})
	}
}

func TestPartIsResumedInItsOwnEncoding(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		p := alone(t)
		data := nodetest.Bytes(33, 24*chunk)
		plain := static(data, "Cache-Control", aDay, "Vary", "Accept-Encoding", "Etag", `"1"`)
		s := newSite(t, func(w http.ResponseWriter, r *http.Request) {
			// Like nginx, it compresses on the fly, and then serves no ranges.
			if strings.Contains(r.Header.Get("Accept-Encoding"), "gzip") && r.Header.Get("If-None-Match") == "" {
				canned(200, "packed", "Cache-Control", aDay, "Vary", "Accept-Encoding", "Etag", `W/"1"`, "Content-Encoding", "gzip")(w, r)
			} else {
				plain(w, r)
			}
		})
		p.get(s.URL, "Range", upTo(8*chunk)).expect(t, 206, data[:8*chunk], "stored")
		time.Sleep(35 * time.Minute)
		s.sent.Store(0)
		p.get(s.URL, "Accept-Encoding", "gzip").expect(t, 200, data, "fwd=partial")
		s.expectSent(t, len(data)-8*chunk)
	})
}

func TestPrivateRestIsNotJoinedToAPublicPart(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		p := alone(t)
		public, private := nodetest.Bytes(36, 24*chunk), nodetest.Bytes(37, 24*chunk)
		s := newSite(t, func(w http.ResponseWriter, r *http.Request) {
			data, control := public, aDay
			if r.Header.Get("Cookie") != "" {
				data, control = private, "private"
			}
			w.Header().Set("Cache-Control", control)
			http.ServeContent(w, r, "", time.Date(1999, time.May, 1, 0, 0, 0, 0, time.UTC), bytes.NewReader(data))
		})
		p.get(s.URL, "Range", upTo(8*chunk)).expect(t, 206, public[:8*chunk], "stored")
		time.Sleep(35 * time.Minute)
		p.get(s.URL, "Cookie", "user=alice").expect(t, 200, private, "detail=pass")
		p.get(s.URL).expect(t, 200, public, "Earshot")

		// Only the first of several ranges is looked at before the answer begins.
		url := s.URL + "/ranges"
		p.get(url, "Range", upTo(8*chunk)).expect(t, 206, public[:8*chunk], "stored")
		time.Sleep(35 * time.Minute)
		p.get(url, "Cookie", "user=alice", "Range", "bytes=0-0,-1")
		p.get(url).expect(t, 200, public, "Earshot")
	})
}

func TestPartIsNotResumedFromAnOriginWithNoRanges(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		far := line(t, "--gateway", "")[1]
		data := nodetest.Bytes(38, 24*chunk)
		s := newSite(t, func(w http.ResponseWriter, r *http.Request) {
			if r.Header.Get("If-None-Match") != "" {
				w.WriteHeader(http.StatusNotModified)
				return
			}
			canned(200, "", "Cache-Control", aDay, "Etag", `"1"`, "Content-Length", fmt.Sprint(len(data)))(w, r)
			for i := 0; i < len(data) && r.Context().Err() == nil; i += chunk {
				time.Sleep(3 * time.Second)
				_, _ = w.Write(data[i : i+chunk])
			}
		})
		far.begin(t, s.URL, 16*chunk).Body.Close()
		time.Sleep(35 * time.Minute)
		d := far.begin(t, s.URL, 0)
		for range len(data) / chunk {
			began := time.Now()
			if _, err := io.CopyN(io.Discard, d.Body, chunk); err != nil || time.Since(began) > 30*time.Second {
				t.Fatalf("a chunk took %v, with error %v", time.Since(began), err)
			}
		}
	})
}

func TestAnothersFailureBeforeTheFirstByte(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		routers := line(t, "--gateway "+noStick, noStick)
		data := nodetest.Bytes(40, 40*chunk)
		s := newSite(t, nil)
		s.set(func(w http.ResponseWriter, r *http.Request) {
			s.set(canned(503, "one connection is the limit"))
			canned(200, "", "Cache-Control", aDay, "Etag", `"1"`, "Accept-Ranges", "bytes", "Content-Length", fmt.Sprint(len(data)))(w, r)
			flush(w)
			time.Sleep(2 * time.Second)
			_, _ = w.Write(data)
		})
		first := make(chan reply)
		go func() { first <- routers[1].get(s.URL) }()
		time.Sleep(time.Second)
		routers[0].get(s.URL, "Range", "bytes=-100")
		(<-first).expect(t, 200, data, "stored")
	})
}
