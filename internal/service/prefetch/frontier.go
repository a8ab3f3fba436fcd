package prefetch

import (
	"net/url"
	"slices"
	"strings"
)

const (
	// maxKnown bounds the memory that a crawl's URLs take, each counting urlOverhead more.
	maxKnown, urlOverhead = 16 << 20, 128
	// maxChain is the longest chain of redirects, frames or imports.
	maxChain     = 10
	maxElsewhere = 16
)

// A target is a file to get.
type target struct {
	URL   string `json:"url"`
	Depth int    `json:"depth,omitempty"`
	// Chain is the number of redirects and embeddings since the last link.
	Chain int `json:"chain,omitempty"`
	// Part is set on what a page needs in order to be shown.
	Part bool `json:"part,omitempty"`
	// Start is set on the first URL and on those to which it redirects. Their hosts
	// are the site.
	Start bool `json:"start,omitempty"`
	// From is the URL to pin, if one redirects here. A pin follows redirects, so it
	// must wait until their end has passed the crawl's checks.
	From string `json:"from,omitempty"`
}

func (t *target) key() string { return strings.TrimSpace(t.URL + " " + t.From) }

// A step is a file that has been dealt with, and those to which it leads.
type step struct {
	Key   string   `json:"key"`
	Found []target `json:"found,omitempty"`
}

// A frontier is the files still to get: breadth first, but with each page made
// whole before the next is begun.
type frontier struct {
	scope        Scope
	site         map[string]bool
	parts, pages []target
	done         map[string]bool // has the key of every known target

	// known is the bytes that the known targets take, and left how many are not done.
	known, left, dropped int
	elsewhere            []string
}

func newFrontier(start *url.URL, scope Scope) *frontier {
	f := &frontier{scope: scope, site: map[string]bool{}, done: map[string]bool{}, elsewhere: []string{}}
	f.add(target{URL: start.String(), Start: true})
	return f
}

func (f *frontier) waiting() int { return f.left }

// next may be called only while a file is waiting. It returns the same one until
// advance is told of it.
func (f *frontier) next() target {
	for {
		queue := &f.parts
		if len(f.parts) == 0 {
			queue = &f.pages
		}
		if t := (*queue)[0]; !f.done[t.key()] {
			return t
		}
		*queue = (*queue)[1:]
	}
}

// advance takes a step, and returns it with only the targets that were new.
func (f *frontier) advance(s step) step {
	url, _, _ := strings.Cut(s.Key, " ")
	for _, key := range []string{s.Key, url} {
		if done, known := f.done[key]; known && !done {
			f.left--
		}
		f.done[key] = true
	}
	s.Found = slices.DeleteFunc(s.Found, func(t target) bool { return !f.add(t) })
	return s
}

func (f *frontier) add(t target) (added bool) {
	if _, known := f.done[t.key()]; known || !f.inScope(t) {
		return false
	}
	f.known += len(t.key()) + urlOverhead
	if f.known > maxKnown {
		f.known = maxKnown
		f.dropped++
		return false
	}
	f.done[t.key()] = false
	f.left++
	if t.Chain > 0 {
		f.parts = append(f.parts, t)
	} else {
		f.pages = append(f.pages, t)
	}
	return true
}

func (f *frontier) inScope(t target) bool {
	u, err := url.Parse(t.URL)
	if err != nil || t.Depth > f.scope.Depth || t.Chain > maxChain {
		return false
	}
	if t.Start {
		f.site[u.Host] = true
	}
	allowed := func(host string) bool { return strings.EqualFold(host, u.Host) }
	allowedPart := t.Part && slices.ContainsFunc(f.scope.Hosts, allowed)
	hostInScope := f.site[u.Host] || allowedPart
	if u.Scheme == "http" && hostInScope {
		return true
	}
	if site := u.Scheme + "://" + u.Host; t.Part && len(f.elsewhere) < maxElsewhere && !slices.Contains(f.elsewhere, site) {
		f.elsewhere = append(f.elsewhere, site)
	}
	return false
}
