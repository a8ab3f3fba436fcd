package prefetch

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/task"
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

// A client makes one request at a time through the proxy, with pauses between them.
type client struct {
	proxy http.RoundTripper
	delay time.Duration
	rate  int64     // in bytes a second, or 0 for any
	ended time.Time // when the last request did
}

// get makes a request, once the site has had its pause.
func (c *client) get(ctx context.Context, u *url.URL, pause time.Duration) (*http.Response, error) {
	for try := 1; ; try++ {
		if err := task.Sleep(ctx, time.Until(c.ended.Add(max(pause, c.delay)))); err != nil {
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
		pause = max(pause, wait)
		if wait > maxWait {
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

func (c *client) request(ctx context.Context, u *url.URL) (*http.Response, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	stall := time.AfterFunc(stallAfter, func() { cancel(errStalled) })
	end := func() {
		stall.Stop()
		cancel(nil)
		c.ended = time.Now()
	}
	req := &http.Request{Method: http.MethodGet, URL: u, Header: http.Header{"User-Agent": {agent + "/" + version.Version}, "Accept": {"*/*"}}}
	resp, err := c.proxy.RoundTrip(req.WithContext(ctx))
	if err != nil {
		end()
		return nil, err
	}
	resp.Body = &body{ReadCloser: resp.Body, ctx: ctx, rate: c.rate, stall: stall, end: end, due: time.Now()}
	return resp, nil
}

// A body is read no faster than the crawl's rate, and fails if it stalls.
type body struct {
	io.ReadCloser
	ctx   context.Context
	rate  int64
	stall *time.Timer
	end   func()    // ends the request
	due   time.Time // the earliest that the rate allows for what has been read
	err   error     // kept, so that a parser which swallows it does not hide it
}

func (b *body) Read(p []byte) (n int, err error) {
	if b.err != nil {
		return 0, b.err
	}
	b.stall.Reset(stallAfter)
	n, b.err = b.ReadCloser.Read(p)
	b.stall.Stop()
	if b.rate > 0 {
		b.due = b.due.Add(time.Duration(int64(n) * int64(time.Second) / b.rate))
		if task.Sleep(b.ctx, time.Until(b.due)) != nil {
			b.err = context.Cause(b.ctx)
		}
	}
	return n, b.err
}

func (b *body) Close() error {
	defer b.end()
	return b.ReadCloser.Close()
}
