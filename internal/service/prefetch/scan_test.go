package prefetch

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
)

func TestURLsInAPage(t *testing.T) {
	base, _ := url.Parse("http://site/dir/page")
	for page, want := range map[string]string{
		`<A HREF=" a b.html?q=é &amp;x#top ">`:                                "link /dir/a%20b.html?q=%C3%A9%20&x",
		`<a href="HTTP://SITE:80"><a href="..\up(1).html">`:                   "link / link /up(1).html",
		`<a href="#top"><a href="mailto:a@b"><img src="data:,"><a>`:           "",
		`<a href="http://user:secret@site/"><a rel="x NoFollow" href=b>`:      "",
		`<meta name=ROBOTS content="noindex,nofollow"><a href=a><img src=b>`:  "part /dir/b",
		`<meta http-equiv=Refresh content="0; URL='/new'">`:                   "link /new",
		`<base href=/other/><base href=/no/><script src=s></script>`:          "part /other/s",
		`<link rel="shortcut icon" href=/i><link rel=canonical href=/c>`:      "part /i",
		`<img srcset="/a,1.png 1x,/b 2x, /c, /d">`:                            "part /a,1.png part /b part /c part /d",
		`<!-- <img src=/a> --><script>"<img src=/b>"</script>`:                "",
		`<noscript><img src=/a></noscript><p style="background:url( '/b' )">`: "part /a part /b",
		`<style>@import "/a"; @import url(/b); /* url(/c) */</style>url(/d)`:  "part /a part /b",
	} {
		var got []string
		for _, found := range targetsOf(target{}, base, http.Header{"Content-Type": {"Text/HTML; charset=utf-8"}}, strings.NewReader(page)) {
			got = append(got, map[bool]string{true: "part", false: "link"}[found.Part], strings.TrimPrefix(found.URL, "http://site"))
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s: got %q, want %q", page, got, want)
		}
	}
}

func TestRobots(t *testing.T) {
	const all = "User-agent: *\n"
	for _, c := range []struct{ text, allowed, forbidden string }{
		{all + "Disallow: /a\nDisallow:", "/ /A /b/a", "/a /ab /a/b?c"},
		{"\ufeffUSER-AGENT : * # caf\xe9\r\nDISALLOW:/a # why\r", "/b", "/a"},
		{all + "Disallow: /\nAllow: /a\nDisallow: /a/b\nDisallow: /c\nAllow: /c", "/a /c", "/ /a/b"},
		{all + "Disallow: /*.gif$\nDisallow: /x$\nDisallow: /*?*id=", "/a.gifs /xy /a?b", "/a.gif.gif /x /a?b&id=1"},
		{all + "Disallow: /é\nDisallow: /%7ea\nDisallow: /b%2fc", "/b/c", "/%C3%A9 /~a /b%2Fc"},
		{all + "Disallow: /\n\nUser-agent: earshot/1\nUser-agent: other\nDisallow: /a\nUser-agent: Earshot\nDisallow: /b", "/", "/a /b"},
		{"Disallow: /a\nUser-agent: earshots\nDisallow: /\n" + all + "Disallow: /b", "/a", "/b"},
	} {
		r := parseRobots([]byte(c.text))
		for want, paths := range map[bool]string{true: c.allowed, false: c.forbidden} {
			for path := range strings.FieldsSeq(paths) {
				if r.allow(path) != want {
					t.Errorf("%q: that %s is allowed should be %v", c.text, path, want)
				}
			}
		}
	}
}
