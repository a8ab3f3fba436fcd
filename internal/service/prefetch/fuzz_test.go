package prefetch

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
)

func FuzzLinks(f *testing.F) {
	f.Add(`<base href=/b/><a href=" c d?é#e"><img srcset="/a,1 1x,/b"><meta http-equiv=refresh content="0;url='f'">`, "text/html")
	f.Add(`@import "/a"; p { background: url( 'b' ) } /* url(c) */`, "text/css")
	base := &url.URL{Scheme: "http", Host: "site", Path: "/dir/page"}
	f.Fuzz(func(t *testing.T, page, kind string) {
		for _, found := range targetsOf(target{}, base, http.Header{"Content-Type": {kind}}, strings.NewReader(page)) {
			if !strings.HasPrefix(found.URL, "http") || len(found.URL) > maxURL || strings.ContainsAny(found.URL, " \r\n") {
				t.Errorf("%q cannot be asked for", found.URL)
			}
		}
	})
}

func FuzzRobots(f *testing.F) {
	f.Add("User-agent: *\nDisallow: /a*b$ # c\nAllow: /%7Ea\nCrawl-delay: 1.5\n", "/axb")
	f.Fuzz(func(t *testing.T, text, path string) {
		if !parseRobots([]byte(text)).allow(path) && !strings.Contains(strings.ToLower(strings.ReplaceAll(text, "\x00", "")), "disallow") {
			t.Errorf("%q is forbidden by no rule", path)
		}
	})
}
