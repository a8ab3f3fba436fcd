package prefetch

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/version"
)

const (
	// agent is the crawler's name, in User-Agent and in robots.txt.
	agent = "Earshot"
	// stallAfter is how long an answer may make no progress.
	stallAfter = 2 * time.Minute
	// A site that says it is busy is asked maxTries times, if it names no longer
	// a wait than maxWait.
	maxTries, maxWait = 3, 10 * time.Minute
)

var errStalled = fmt.Errorf("nothing came for %v", stallAfter)

// get makes a request, once the site has had its pause.
func (c *crawl) get(ctx context.Context, u *url.URL, pause time.Duration) (*http.Response, error) {
	for try := 1; ; try++ {
		if err := sleep(ctx, time.Until(c.ended.Add(max(pause, c.Delay)))); err != nil {
			return nil, err
		}
		resp, err := c.request(ctx, u)
		if err != nil {
			return nil, err
		}
		wait, busy := retryAfter(resp)
		if !busy || try == maxTries {
			return resp, nil
		}
		resp.Body.Close()
		if pause = max(pause, wait); wait > maxWait {
			return nil, fmt.Errorf("%w: the site asks to be left alone for %v", ErrStop, wait.Round(time.Second))
		}
	}
}

func retryAfter(resp *http.Response) (wait time.Duration, busy bool) {
	if resp.StatusCode != http.StatusTooManyRequests && resp.StatusCode != http.StatusServiceUnavailable {
		return 0, false
	}
	text := resp.Header.Get("Retry-After")
	if seconds, err := strconv.ParseUint(text, 10, 32); err == nil {
		return time.Duration(seconds) * time.Second, true
	}
	if at, err := http.ParseTime(text); err == nil {
		return time.Until(at), true
	}
	return time.Minute, resp.StatusCode == http.StatusTooManyRequests
}

func (c *crawl) request(ctx context.Context, u *url.URL) (*http.Response, error) {
	b := &body{crawl: c}
	b.ctx, b.cancel = context.WithCancelCause(ctx)
	b.stall = time.AfterFunc(stallAfter, func() { b.cancel(errStalled) })
	req := &http.Request{Method: http.MethodGet, URL: u, Header: http.Header{"User-Agent": {agent + "/" + version.Version}, "Accept": {"*/*"}}}
	resp, err := c.Proxy.RoundTrip(req.WithContext(b.ctx))
	if err != nil {
		b.end()
		return nil, err
	}
	b.ReadCloser, b.due, resp.Body = resp.Body, time.Now(), b
	return resp, nil
}

// A body is read no faster than the crawl's rate, and fails if it stalls.
type body struct {
	io.ReadCloser
	crawl  *crawl
	ctx    context.Context
	cancel context.CancelCauseFunc
	stall  *time.Timer
	due    time.Time // when what has been read is paid for
	err    error     // which a parser must not swallow
}

func (b *body) Read(p []byte) (n int, err error) {
	if b.err != nil {
		return 0, b.err
	}
	b.stall.Reset(stallAfter)
	n, b.err = b.ReadCloser.Read(p)
	b.stall.Stop()
	if rate := b.crawl.Rate; rate > 0 {
		b.due = b.due.Add(time.Duration(int64(n) * int64(time.Second) / rate))
		if err := sleep(b.ctx, time.Until(b.due)); err != nil {
			b.err = err
		}
	}
	return n, b.err
}

func (b *body) Close() error {
	defer b.end()
	return b.ReadCloser.Close()
}

func (b *body) end() {
	b.stall.Stop()
	b.cancel(nil)
	b.crawl.ended = time.Now()
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
	return context.Cause(ctx)
}
