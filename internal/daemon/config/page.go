package config

import (
	"fmt"
	"net/url"
	"regexp"
	"strings"
)

const (
	maxHosts = 64
	// maxShareURL leaves room in a QR code for the longest name.
	maxShareURL = 200
)

// Page holds the settings for the page.
type Page struct {
	GuestQuota   int64  // bytes
	ShareURL     string // a scheme and a host, or empty
	AllowedHosts []string
}

func (c *Page) settings() []setting {
	return []setting{
		one("guest-quota", "0", &c.GuestQuota, size,
			"`SIZE` of the pin quota that visitors with no token may fill; with 0, they cannot upload"),
		one("share-url", "", &c.ShareURL, optional(shareURL),
			"the `URL` at which every client of the mesh finds its own router's page, for links and QR codes"),
		many("allow-host", maxHosts, &c.AllowedHosts, dnsName,
			"also answer to the DNS `NAME` (repeatable); addresses and local names need no listing"),
	}
}

func shareURL(text string) (string, error) {
	u, err := url.Parse(strings.ToLower(strings.TrimSuffix(text, "/")))
	if err != nil || len(text) > maxShareURL || !isSiteAddress(u) {
		return "", fmt.Errorf("%.80q is not the page's address: write it like http://thisnode.info:8747, with no path", text)
	}
	return u.String(), nil
}

// isSiteAddress reports whether a URL is a web scheme and a host, and nothing more.
func isSiteAddress(u *url.URL) bool {
	web := u.Scheme == "http" || u.Scheme == "https"
	return web && u.Hostname() != "" && u.String() == u.Scheme+"://"+u.Host
}

var dnsLabels = regexp.MustCompile(`^[a-z0-9_-]+(\.[a-z0-9_-]+)*$`)

func dnsName(text string) (string, error) {
	name := strings.ToLower(strings.TrimSuffix(text, "."))
	if len(name) > 253 || !dnsLabels.MatchString(name) {
		return "", fmt.Errorf("%.80q is not a DNS name: write it like library.example.org, in ASCII and with no port", text)
	}
	return name, nil
}
