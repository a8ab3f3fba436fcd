package page

import (
	"io/fs"
	"net/http"
	"net/http/httptest"
	"regexp"
	"testing"
)

// The page is served as it is, so the budget holds even before compression.
func TestStaticIsSmallAndSelfContained(t *testing.T) {
	handler, size := Static(http.NotFoundHandler()), 0
	paths, _ := fs.Glob(static, "static/*") // the pattern is sound
	for _, path := range paths {
		w := httptest.NewRecorder()
		handler.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/page"+path[len("static"):], nil))
		size += w.Body.Len()
		if w.Code != http.StatusOK || w.Header().Get("Content-Security-Policy") != policy {
			t.Errorf("%s gave %d, %v", path, w.Code, w.Header())
		}
		for _, url := range regexp.MustCompile(`https?://[^"]*`).FindAllString(w.Body.String(), -1) {
			if url != "http://www.w3.org/2000/svg" {
				t.Errorf("%s refers to %s", path, url)
			}
		}
	}
	if size == 0 || size > 150_000 {
		t.Errorf("the page has %d bytes", size)
	}
}

func TestProxyRequestsPassBy(t *testing.T) {
	r, w := httptest.NewRequest(http.MethodGet, "http://other.example/", nil), httptest.NewRecorder()
	Static(http.NotFoundHandler()).ServeHTTP(w, r)
	if w.Code != http.StatusNotFound {
		t.Errorf("another site's front page gave %d", w.Code)
	}
	r = httptest.NewRequest(http.MethodPost, "http://other.example/api/", nil)
	r.Header.Set("Origin", "http://third.example")
	if err := (Guard{}).Check(r); err != nil {
		t.Error(err)
	}
}
