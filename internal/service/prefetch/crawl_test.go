package prefetch_test

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"mime"
	"net/http"
	"os"
	"path"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"

	"github.com/earshot-mesh/earshot/internal/service/prefetch"
)

// A web stands for the proxy, and for the sites behind it.
type web struct {
	files map[string]string
	// tamper, if not nil, may change an answer.
	tamper func(*http.Request, *http.Response)
	asked  []string
}

func short(url string) string { return strings.TrimPrefix(url, "http://site") }

func (w *web) RoundTrip(req *http.Request) (*http.Response, error) {
	name := short(req.URL.String())
	w.asked = append(w.asked, name)
	text, found := w.files[name]
	resp := &http.Response{StatusCode: http.StatusOK, Header: http.Header{}, ContentLength: int64(len(text)), Body: io.NopCloser(strings.NewReader(text))}
	resp.Header.Set("Content-Type", mime.TypeByExtension(path.Ext(name)))
	if to, moved := strings.CutPrefix(text, "-> "); moved {
		resp.StatusCode, resp.Header["Location"] = http.StatusMovedPermanently, []string{to}
	} else if !found {
		resp.StatusCode, resp.Status = http.StatusNotFound, "404 Not Found"
	}
	if w.tamper != nil {
		w.tamper(req, resp)
	}
	return resp, nil
}

func school(t *testing.T) (*web, prefetch.Options) {
	w := &web{files: map[string]string{
		"http://old/": "-> http://site/index.html",
		"/robots.txt": "User-agent: *\nDisallow: /private",
		"/index.html": `<a href=a.html></a><a href=private.html></a><a href=http://cdn/page.html></a><a href=big.png></a><img src=http://ads/x.png><link rel=stylesheet href=s.css>`,
		"/s.css":      `body { background: url(http://cdn/bg.png) }`,
		"/a.html":     `<a href=index.html></a><a href=deep.html></a><img src=gone.png><img src=a.png>`,
		"/a.png":      "image", "/big.png": strings.Repeat("x", 1000), "http://cdn/bg.png": "image",
	}}
	return w, prefetch.Options{
		Scope: prefetch.Scope{URL: "http://site/index.html", Depth: 1, Hosts: []string{"CDN"}},
		State: filepath.Join(t.TempDir(), "state"), MaxFiles: 100, MaxBytes: 1 << 20, MaxFileSize: 1000,
		Proxy: w, Progress: func(prefetch.Event) {},
	}
}

// run crawls, and checks the requests that were made and the error.
func (w *web) run(t *testing.T, o prefetch.Options, asked, failure string) prefetch.Summary {
	t.Helper()
	w.asked = nil
	s, err := prefetch.Run(t.Context(), o)
	if got := strings.Join(w.asked, " "); got != asked {
		t.Errorf("asked for %s\nwant      %s", got, asked)
	}
	if (err == nil) != (failure == "") || err != nil && !strings.Contains(err.Error(), failure) {
		t.Errorf("got error %v, want %q", err, failure)
	}
	return s
}

const (
	firstPage = "/robots.txt /index.html /s.css http://cdn/robots.txt http://cdn/bg.png"
	wholeSite = firstPage + " /a.html /gone.png /a.png /big.png"
)

func TestACrawlKeepsToItsScope(t *testing.T) {
	w, o := school(t)
	var pinned []string
	o.URL, o.Pinned, o.MaxFileSize = "http://old", true, 999
	o.Pin = func(_ context.Context, url string) error { pinned = append(pinned, short(url)); return nil }
	w.tamper = func(req *http.Request, resp *http.Response) {
		resp.ContentLength = -1
		if req.URL.Path == "/a.html" {
			resp.Header.Set("Cache-Control", "max-age=1, private")
		}
	}
	s := w.run(t, o, "http://old/robots.txt http://old/ "+wholeSite, "")
	if got := strings.Join(pinned, " "); got != "http://old/ /s.css http://cdn/bg.png /a.png" {
		t.Errorf("pinned %s", got)
	}
	_, err := os.Stat(o.State)
	if s.Fetched != 5 || s.Skipped != 4 || s.Failed+s.Waiting != 0 || strings.Join(s.Elsewhere, " ") != "http://ads" || !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %+v, and of the state file %v", s, err)
	}
}

func TestACrawlResumes(t *testing.T) {
	w, o := school(t)
	o.MaxFiles = 3
	w.run(t, o, firstPage, "")
	state, _ := os.ReadFile(o.State)
	if err := os.WriteFile(o.State, append(state, `{"key":"http://site/a.h`...), 0o600); err != nil {
		t.Fatal(err)
	}

	o.MaxFiles, o.MaxBytes = 100, 1000
	w.tamper = func(req *http.Request, resp *http.Response) {
		if req.URL.Path == "/a.png" {
			resp.Body = io.NopCloser(iotest.ErrReader(io.ErrUnexpectedEOF))
		}
	}
	if s := w.run(t, o, "/robots.txt /a.html /gone.png /a.png /big.png", ""); s.Earlier != 3 || s.Failed != 1 || s.Waiting != 1 {
		t.Errorf("got %+v", s)
	}

	w.tamper, o.MaxBytes, o.Depth = nil, 2000, 2
	w.run(t, o, "", "another crawl")
	o.Depth = 1
	w.run(t, o, "/robots.txt /a.png /big.png", "")
	w.run(t, o, wholeSite, "")
}

func TestACrawlIsPolite(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w, o := school(t)
		o.Depth, o.Hosts, o.Delay, o.Rate = 0, nil, time.Second, 10
		w.files["/robots.txt"] = "User-agent: *\nCrawl-delay: 5\n#" // 3 seconds at that rate
		w.files["/index.html"] = "<img src=/a.png    >"             // 2
		start, times := time.Now(), ""
		w.tamper = func(_ *http.Request, resp *http.Response) {
			times += " " + time.Since(start).String()
			if len(w.asked) == 2 {
				resp.StatusCode, resp.Header["Retry-After"] = http.StatusTooManyRequests, []string{"30"}
			}
		}
		w.run(t, o, "/robots.txt /index.html /index.html /a.png", "")
		if times != " 0s 8s 38s 45s" {
			t.Errorf("the requests came at%s", times)
		}
	})
}

func TestACrawlStops(t *testing.T) {
	w, o := school(t)
	w.files["/secure"], w.files["/loop"] = "-> https://site/", "-> /loop"
	for url, want := range map[string][2]string{
		"https://site/":       {"", "not an http:// URL"},
		"http://site/secure":  {"/robots.txt /secure", "HTTPS cannot be cached"},
		"http://site/private": {"/robots.txt", "robots.txt forbids it"},
		"http://site/none":    {"/robots.txt /none", "404"},
		"http://site/loop":    {"/robots.txt /loop", "redirects"},
	} {
		bad := o
		bad.URL = url
		w.run(t, bad, want[0], want[1])
	}

	o.Pinned, o.Pin = true, func(context.Context, string) error { return prefetch.ErrStop }
	w.run(t, o, "/robots.txt /index.html", "cannot go on")
	w.tamper = func(_ *http.Request, resp *http.Response) { resp.StatusCode = http.StatusBadGateway }
	w.run(t, o, "/robots.txt", "robots.txt")

	if err := os.WriteFile(o.State, []byte("precious"), 0o600); err != nil {
		t.Fatal(err)
	}
	o.Restart = true
	w.run(t, o, "", "not the state of a prefetch")
	if text, _ := os.ReadFile(o.State); string(text) != "precious" {
		t.Errorf("the file now holds %q", text)
	}
}
