package main

import (
	"cmp"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/earshot-mesh/earshot/internal/api"
)

// isURL tells a URL from a name, which never has two slashes in a row.
func isURL(text string) bool { return strings.Contains(text, "://") }

func isHTTP(u *url.URL) bool { return u.Scheme == "http" || u.Scheme == "https" }

func parseWebURL(text string) (*url.URL, error) {
	u, err := url.Parse(strings.TrimSpace(text))
	if err != nil || u.Hostname() == "" || !isHTTP(u) {
		return nil, failf(exitUsage, "%.200q is not a URL such as http://example.org/page", text)
	}
	u.Fragment, u.RawFragment = "", ""
	return u, nil
}

// proxy returns a transport that goes through the router's proxy. It carries no token.
func (c *client) proxy() *http.Transport {
	router, _ := url.Parse(c.Server) // clientCommand has checked it
	return &http.Transport{Proxy: http.ProxyURL(router), DisableCompression: true}
}

// openURL gets a URL through the router's proxy, following redirects.
func (c *client) openURL(ctx context.Context, text string) (*http.Response, error) {
	u, err := parseWebURL(text)
	if err != nil {
		return nil, err
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, u.String(), nil)
	if err != nil {
		return nil, err
	}
	resp, err := (&http.Client{Transport: c.proxy()}).Do(req)
	if err != nil || resp.StatusCode < http.StatusMultipleChoices {
		return resp, err
	}
	defer resp.Body.Close()
	// The proxy says why it refused. An origin's page of HTML is of no use here.
	why, _ := io.ReadAll(io.LimitReader(resp.Body, 512))
	failure := api.Error{Message: strings.TrimSpace(string(why))}
	if json.Unmarshal(why, &failure) != nil && !strings.HasPrefix(resp.Header.Get("Content-Type"), "text/plain") {
		failure.Message = ""
	}
	return nil, failf(cmp.Or(exitByStatus[resp.StatusCode], exitFailed), "%s: %s",
		resp.Request.URL.Redacted(), plain(strings.TrimSuffix(resp.Status+": "+failure.Message, ": ")))
}

// getURL does not resume: only the origin's word could say that it is the same file.
func (c *client) getURL(ctx context.Context, text, output string) error {
	resp, err := c.openURL(ctx, text)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	n, err := c.save(output, resp)
	if brokeOff(err) {
		return failf(exitUnavailable, "the download broke off after %s; try again, and what the mesh has cached comes quickly", size(n))
	} else if err != nil {
		return err
	}
	return c.print(map[string]any{
		"url": resp.Request.URL.String(), "size": n, "file": output, "cache_status": strings.Join(resp.Header.Values("Cache-Status"), ", "),
	}, func(io.Writer) {})
}
