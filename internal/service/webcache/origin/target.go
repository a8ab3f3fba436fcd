// Package origin reaches web servers, and only those that a proxy may reach.
//
// A Target is a URL as its client spelt it. A Guard says which clients may use the proxy
// and which addresses it may connect to, and a Client makes requests within those limits.
package origin

import (
	"errors"
	"fmt"
	"net/url"
	"strings"
)

// A Target is a URL whose path and query stay as the client wrote them. Origins
// tell "+" from "%2B", and "//" from "/".
type Target struct {
	Scheme string
	// Host is in lower case, and has no default port.
	Host string
	// Path has the query too.
	Path string
}

// ParseTarget reads an absolute http or https URL.
func ParseTarget(text string) (Target, error) {
	text, _, _ = strings.Cut(text, "#")
	scheme, rest, _ := strings.Cut(text, "://")
	t := Target{Scheme: strings.ToLower(scheme), Host: rest, Path: "/"}
	if i := strings.IndexAny(rest, "/?"); i >= 0 {
		t.Host, t.Path = rest[:i], "/"+strings.TrimPrefix(rest[i:], "/")
	}
	t.Host = strings.ToLower(t.Host)
	u, err := url.Parse("//" + t.Host)
	twoPorts := !strings.HasPrefix(t.Host, "[") && strings.Count(t.Host, ":") > 1
	switch {
	case strings.Contains(t.Host, "@"):
		return Target{}, errors.New("the URL has a user name in it: send an Authorization header instead")
	case t.Scheme != "http" && t.Scheme != "https", err != nil, u.Hostname() == "", twoPorts:
		return Target{}, fmt.Errorf("%.200q is not a URL like http://host/path", text)
	case strings.ContainsFunc(t.Path, func(r rune) bool { return r <= ' ' || r == 0x7f }):
		return Target{}, fmt.Errorf("%.200q has a space or a control character: write it like %%20", text)
	}
	if u.Port() == "" || u.Port() == t.defaultPort() {
		t.Host = strings.TrimSuffix(t.Host, ":"+u.Port())
	}
	return t, nil
}

func (t Target) String() string { return t.Scheme + "://" + t.Host + t.Path }

func (t Target) defaultPort() string {
	if t.Scheme == "https" {
		return "443"
	}
	return "80"
}

// HostPort returns the host's name or address, and its port.
func (t Target) HostPort() (host, port string) {
	u := url.URL{Host: t.Host}
	port = u.Port()
	if port == "" {
		port = t.defaultPort()
	}
	return u.Hostname(), port
}

// Resolve returns the target of a reference, such as a Location.
func (t Target) Resolve(reference string) (Target, error) {
	if absolute, err := ParseTarget(reference); err == nil {
		return absolute, nil
	}
	base, err := url.Parse(t.String())
	if err == nil {
		base, err = base.Parse(reference)
	}
	if err != nil {
		return Target{}, err
	}
	return ParseTarget(base.String())
}

// URL returns t in a form that net/http sends unchanged.
func (t Target) URL() *url.URL {
	u := &url.URL{Scheme: t.Scheme, Host: t.Host}
	var path string
	path, u.RawQuery, u.ForceQuery = strings.Cut(t.Path, "?")
	u.Path, _ = url.PathUnescape(path) // if it is malformed, it goes as Opaque
	u.RawPath = path
	switch {
	case u.EscapedPath() == path:
	case strings.HasPrefix(path, "//"):
		u.Opaque = "//" + t.Host + path // only the absolute form can carry it
	default:
		u.Opaque = path
	}
	return u
}
