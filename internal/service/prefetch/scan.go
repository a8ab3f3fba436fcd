package prefetch

import (
	"io"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/net/html"
)

// scanPage finds the URLs in HTML. It runs no scripts.
func (l *links) scanPage(r io.Reader) {
	page, inStyle, based := html.NewTokenizer(r), false, false
	for kind := page.Next(); kind != html.ErrorToken; kind = page.Next() {
		if kind == html.TextToken && inStyle {
			l.scanStyle(string(page.Text()))
		}
		inStyle = false
		if kind != html.StartTagToken && kind != html.SelfClosingTagToken {
			continue
		}
		tag, attrs := page.Token(), map[string]string{}
		for _, a := range slices.Backward(tag.Attr) { // the first of a name counts
			attrs[a.Key] = a.Val
		}
		switch tag.Data {
		case "style":
			inStyle = true
		case "noscript":
			page.NextIsNotRawText()
		case "base":
			if u := resolve(l.base, attrs["href"]); u != nil && attrs["href"] != "" && !based {
				l.base, based = u, true
			}
		}
		l.scanTag(tag.Data, attrs)
	}
}

var (
	// A candidate of a srcset is a URL, which may have commas, and then a size.
	candidate = regexp.MustCompile(`([^\s,](?:\S*[^\s,])?)(?:,|\s[^,]*|$)`)
	refresh   = regexp.MustCompile(`(?i)[;,]\s*(?:url\s*=\s*)?['"]?([^'"]+)`)
)

func (l *links) scanTag(tag string, attrs map[string]string) {
	has := func(attr string, words ...string) bool {
		list := strings.Fields(strings.ReplaceAll(strings.ToLower(attrs[attr]), ",", " "))
		return slices.ContainsFunc(list, func(word string) bool { return slices.Contains(words, word) })
	}
	switch tag {
	case "a", "area":
		if !has("rel", "nofollow") {
			l.link(attrs["href"])
		}
	case "link":
		if has("rel", "stylesheet", "icon", "apple-touch-icon", "preload", "modulepreload", "manifest") {
			l.part(attrs["href"])
		}
	case "meta":
		if has("name", "robots", strings.ToLower(agent)) && has("content", "nofollow", "none") {
			l.noFollow = true
		}
		if to := refresh.FindStringSubmatch(attrs["content"]); to != nil && has("http-equiv", "refresh") {
			l.add(to[1], target{Depth: l.from.Depth, Chain: l.from.Chain + 1})
		}
	case "object":
		l.part(attrs["data"])
	case "image", "use":
		l.part(attrs["href"])
		l.part(attrs["xlink:href"])
	}
	for _, attr := range []string{"src", "data-src", "poster", "background"} {
		l.part(attrs[attr])
	}
	for _, match := range candidate.FindAllStringSubmatch(attrs["srcset"], -1) {
		l.part(match[1])
	}
	l.scanStyle(attrs["style"])
}

// styleURL also matches comments, so that the URLs in them are passed over.
var styleURL = regexp.MustCompile(`(?is)/\*.*?\*/|(?:url\(|@import)\s*(?:"([^"]*)"|'([^']*)')|url\(([^)]*)\)`)

// scanStyle finds the URLs in CSS.
func (l *links) scanStyle(text string) {
	for _, match := range styleURL.FindAllStringSubmatch(text, maxKnown/urlOverhead) {
		l.part(match[1] + match[2] + match[3])
	}
}
