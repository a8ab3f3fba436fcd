package page

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"fmt"
	"net/http"
	"strings"
	"time"
)

//go:embed static
var static embed.FS

// policy lets the page load only its own files, and no other site frame it.
const policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; media-src 'self'; " +
	"connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

// Static serves the page at / and its parts under /page/, and leaves the rest to next.
func Static(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		name, ours := strings.CutPrefix(r.URL.Path, "/page/")
		if r.URL.Path == "/" {
			name, ours = "index.html", true
		}
		if !ours || forProxy(r) || !onlyReads(r) {
			next.ServeHTTP(w, r)
			return
		}
		data, err := static.ReadFile("static/" + name)
		if err != nil {
			next.ServeHTTP(w, r)
			return
		}
		h := w.Header()
		h.Set("Content-Security-Policy", policy)
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Cache-Control", "no-cache")
		h.Set("Etag", fmt.Sprintf(`"%.8x"`, sha256.Sum256(data)))
		http.ServeContent(w, r, name, time.Time{}, bytes.NewReader(data))
	})
}

// forProxy reports whether a request is about another host. One that is made in
// memory has an absolute URL too, but no RequestURI.
func forProxy(r *http.Request) bool {
	absolute := r.URL.IsAbs() && r.RequestURI != ""
	return absolute || r.Method == http.MethodConnect
}

func onlyReads(r *http.Request) bool {
	return r.Method == http.MethodGet || r.Method == http.MethodHead
}
