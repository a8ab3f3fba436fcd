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

// visit gets one file, and pins it if asked. It may find targets and still fail.
func (c *crawl) visit(ctx context.Context, t target) (found []target, err error) {
	u, err := url.Parse(t.URL)
	if err != nil {
		return nil, err
	}
	rules, err := c.robotsOf(ctx, u)
	if err != nil {
		return nil, err
	}
	if !rules.allow(u.RequestURI()) {
		return nil, Skip("robots.txt forbids it")
	}
	resp, err := c.get(ctx, u, rules.delay)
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
		if c.Pinned {
			t.From = cmp.Or(t.From, t.URL)
		}
		t.URL, t.Chain = to.String(), t.Chain+1
		return []target{t}, nil
	}
	if err := refusal(resp); err != nil {
		return nil, err
	}
	if found, err = c.read(t, u, resp); err != nil {
		return nil, err
	}
	for _, directive := range []string{"no-store", "private"} {
		if httpguts.HeaderValuesContainsToken(resp.Header["Cache-Control"], directive) {
			return found, Skip("the site does not let it be stored: " + directive)
		}
	}
	return found, c.pin(ctx, cmp.Or(t.From, t.URL))
}

func (c *crawl) pin(ctx context.Context, url string) error {
	if !c.Pinned {
		return nil
	}
	if err := c.Pin(ctx, url); err != nil {
		return fmt.Errorf("pin: %w", err)
	}
	return nil
}

// read takes the whole body, which is what puts it in the cache.
func (c *crawl) read(t target, u *url.URL, resp *http.Response) ([]target, error) {
	largest, left := min(c.MaxFileSize, c.MaxBytes), c.MaxBytes-c.Bytes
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
	c.Bytes += limit - body.N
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
	// That is how the proxy gives its reasons.
	if strings.HasPrefix(resp.Header.Get("Content-Type"), "text/plain") {
		text, _ := io.ReadAll(io.LimitReader(resp.Body, 256)) // the status says enough
		why = strings.TrimSuffix(why+": "+strings.Join(strings.Fields(string(text)), " "), ": ")
	}
	if status >= http.StatusInternalServerError || status == http.StatusTooManyRequests || status == http.StatusRequestTimeout {
		return errors.New(why)
	}
	return Skip(why)
}
