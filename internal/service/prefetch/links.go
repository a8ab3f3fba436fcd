package prefetch

import (
	"compress/gzip"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
)

const (
	// maxParsed is how much of a page or style sheet is searched for URLs.
	maxParsed = 4 << 20
	maxURL    = 2048
)

// links gathers the targets that one file names.
type links struct {
	from     target
	base     *url.URL
	noFollow bool
	found    []target
	bytes    int
}

// targetsOf reads as much of a body as may name other files.
func targetsOf(from target, u *url.URL, header http.Header, body io.Reader) []target {
	l := &links{from: from, base: u}
	var scan func(io.Reader)
	switch kind, _, _ := strings.Cut(strings.ToLower(header.Get("Content-Type")), ";"); strings.TrimSpace(kind) {
	case "text/html", "application/xhtml+xml":
		scan = l.scanPage
	case "text/css":
		scan = func(r io.Reader) {
			text, _ := io.ReadAll(r) // the caller meets any error again
			l.scanStyle(string(text))
		}
	default:
		return nil
	}
	// Some sites compress without being asked.
	if strings.EqualFold(header.Get("Content-Encoding"), "gzip") {
		unzipped, err := gzip.NewReader(body)
		if err != nil {
			return nil
		}
		body = unzipped
	}
	scan(io.LimitReader(body, maxParsed))
	return l.found
}

// link adds a page that a reader may go on to.
func (l *links) link(ref string) {
	if !l.noFollow {
		l.add(ref, target{Depth: l.from.Depth + 1})
	}
}

// part adds something that the page needs in order to be shown.
func (l *links) part(ref string) {
	l.add(ref, target{Depth: l.from.Depth, Chain: l.from.Chain + 1, Part: true})
}

func (l *links) add(ref string, t target) {
	if ref == "" || ref[0] == '#' || l.bytes > maxKnown {
		return
	}
	if u := resolve(l.base, ref); u != nil {
		t.URL = u.String()
		l.found = append(l.found, t)
		l.bytes += len(t.URL) + urlOverhead
	}
}

var unwrapped = strings.NewReplacer("\t", "", "\n", "", "\r", "")

// resolve returns a web URL, or nil. It spells it as a browser would, since the
// cache will be asked for that spelling.
func resolve(base *url.URL, ref string) *url.URL {
	ref, _, _ = strings.Cut(unwrapped.Replace(strings.TrimSpace(ref)), "#")
	path, query, hasQuery := strings.Cut(ref, "?")
	ref = escapeAny(strings.ReplaceAll(path, `\`, "/"), "\"<>`{}")
	if hasQuery {
		ref += "?" + escapeAny(query, `"<>'`)
	}
	u, err := base.Parse(ref)
	if err != nil {
		return nil
	}
	web := u.Scheme == "http" || u.Scheme == "https"
	if !web || u.Hostname() == "" || u.User != nil || len(u.String()) > maxURL {
		return nil
	}
	u.Host = strings.ToLower(u.Host)
	if u.Scheme == "http" {
		u.Host = strings.TrimSuffix(u.Host, ":80")
	}
	if u.Path == "" {
		u.Path = "/"
	}
	return u
}

// escapeAny escapes these characters, and all that are not visible ASCII.
func escapeAny(text, these string) string {
	var escaped []byte
	for _, b := range []byte(text) {
		if b <= ' ' || b > '~' || strings.IndexByte(these, b) >= 0 {
			escaped = fmt.Appendf(escaped, "%%%02X", b)
		} else {
			escaped = append(escaped, b)
		}
	}
	return string(escaped)
}
