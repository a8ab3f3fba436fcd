package prefetch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	"golang.org/x/net/http/httpguts"
)

var errBudget = errors.New("the run has had its bytes")

// A fetcher gets files through the proxy, within a run's budget of bytes.
type fetcher struct {
	client *client
	robots *robotsCache
	pinURL func(ctx context.Context, url string) error // nil unless files are to be pinned

	maxBytes, maxFileSize int64
	bytes                 int64
}

func newFetcher(o Options) *fetcher {
	c := &client{proxy: o.Proxy, delay: o.Delay, rate: o.Rate}
	f := &fetcher{client: c, robots: &robotsCache{client: c, byHost: map[string]*robots{}}, maxBytes: o.MaxBytes, maxFileSize: o.MaxFileSize}
	if o.Pinned {
		f.pinURL = o.Pin
	}
	return f
}

func (f *fetcher) bytesRead() int64 { return f.bytes }

// fetch gets one file, and pins it if asked. It may find targets and still fail.
func (f *fetcher) fetch(ctx context.Context, t target) (found []target, err error) {
	u, err := url.Parse(t.URL)
	if err != nil {
		return nil, err
	}
	rules, err := f.robots.of(ctx, u)
	if err != nil {
		return nil, err
	}
	if !rules.allow(u.RequestURI()) {
		return nil, Skip("robots.txt forbids it")
	}
	resp, err := f.client.get(ctx, u, rules.delay)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	if to := redirection(u, resp); to != nil {
		if to.Scheme != "http" {
			return nil, Skip(fmt.Sprintf("it redirects to %s, and HTTPS cannot be cached", to))
		}
		if to.String() == t.URL || t.Chain == maxChain {
			return nil, Skip("its redirects do not end")
		}
		if f.pinURL != nil {
			t.From = cmp.Or(t.From, t.URL)
		}
		t.URL = to.String()
		t.Chain++
		return []target{t}, nil
	}
	if err := refusal(resp); err != nil {
		return nil, err
	}
	found, err = f.read(t, u, resp)
	if err != nil {
		return nil, err
	}
	for _, directive := range []string{"no-store", "private"} {
		if httpguts.HeaderValuesContainsToken(resp.Header["Cache-Control"], directive) {
			return found, Skip("the site does not let it be stored: " + directive)
		}
	}
	return found, f.pin(ctx, cmp.Or(t.From, t.URL))
}

func (f *fetcher) pin(ctx context.Context, url string) error {
	if f.pinURL == nil {
		return nil
	}
	if err := f.pinURL(ctx, url); err != nil {
		return fmt.Errorf("pin: %w", err)
	}
	return nil
}

// read takes the whole body, which is what puts it in the cache.
func (f *fetcher) read(t target, u *url.URL, resp *http.Response) ([]target, error) {
	largest, left := min(f.maxFileSize, f.maxBytes), f.maxBytes-f.bytes
	check := func(size int64) error {
		switch {
		case size > largest:
			return Skip(fmt.Sprintf("it has more than %d bytes", largest))
		case size > left:
			return errBudget
		}
		return nil
	}
	if err := check(resp.ContentLength); err != nil {
		return nil, err
	}
	limit := min(largest, left) + 1
	body := &io.LimitedReader{R: resp.Body, N: limit}
	found := targetsOf(t, u, resp.Header, body)
	_, err := io.Copy(io.Discard, body)
	f.bytes += limit - body.N
	return found, errors.Join(err, check(limit-body.N))
}

// redirection returns where an answer points, or nil.
func redirection(from *url.URL, resp *http.Response) *url.URL {
	if to := resp.Header.Get("Location"); to != "" && resp.StatusCode/100 == 3 {
		return resolve(from, to)
	}
	return nil
}

// refusal returns nil for a success, and a Skip if trying again would not help.
func refusal(resp *http.Response) error {
	status, why := resp.StatusCode, resp.Status
	if status < http.StatusMultipleChoices {
		return nil
	}
	// The proxy gives its reasons in plain text.
	if strings.HasPrefix(resp.Header.Get("Content-Type"), "text/plain") {
		text, _ := io.ReadAll(io.LimitReader(resp.Body, 256)) // the status says enough
		why = strings.TrimSuffix(why+": "+strings.Join(strings.Fields(string(text)), " "), ": ")
	}
	if status >= http.StatusInternalServerError || status == http.StatusTooManyRequests || status == http.StatusRequestTimeout {
		return errors.New(why)
	}
	return Skip(why)
}
