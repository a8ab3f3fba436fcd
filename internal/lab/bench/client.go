package bench

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/lab"
)

// stallTimeout ends a download that gets no byte for so long.
const stallTimeout = 2 * time.Minute

var readBuffers = sync.Pool{New: func() any { return new([256 * kib]byte) }}

// newClient returns a client on r. An empty proxy means none.
func newClient(r *lab.Router, proxy string) *http.Client {
	transport := r.Transport()
	transport.DialContext = func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := r.Dial(ctx, network, address)
		stopKeepAlives(conn)
		return conn, err
	}
	if proxy != "" {
		transport.Proxy = http.ProxyURL(&url.URL{Scheme: "http", Host: proxy})
	}
	return &http.Client{Transport: transport}
}

// A timing runs from a request to the first and to the last byte of its body.
type timing struct{ first, last time.Duration }

// download fails unless the body is exactly want.
func download(ctx context.Context, client *http.Client, url string, want []byte) (timing, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	stall := time.AfterFunc(stallTimeout, func() { cancel(fmt.Errorf("no byte for %v", stallTimeout)) })
	defer stall.Stop()

	req, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return timing{}, err
	}
	start := time.Now()
	resp, err := client.Do(req)
	if err != nil {
		return timing{}, err
	}
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusOK {
		body, _ := io.ReadAll(io.LimitReader(resp.Body, 200))
		return timing{}, fmt.Errorf("GET %s: %s: %q", url, resp.Status, body)
	}

	var t timing
	err = compare(resp.Body, want, func() {
		stall.Reset(stallTimeout)
		t.last = time.Since(start)
		if t.first == 0 {
			t.first = t.last
		}
	})
	if err != nil {
		return timing{}, fmt.Errorf("GET %s: %w", url, err)
	}
	return t, nil
}

// compare reads body to its end, and calls progress whenever bytes arrive.
func compare(body io.Reader, want []byte, progress func()) error {
	buf := readBuffers.Get().(*[256 * kib]byte)
	defer readBuffers.Put(buf)
	for got := 0; ; {
		n, err := body.Read(buf[:])
		if n > 0 {
			progress()
		}
		if !bytes.HasPrefix(want[got:], buf[:n]) {
			return fmt.Errorf("the body is wrong between bytes %d and %d", got, got+n)
		}
		got += n
		switch {
		case errors.Is(err, io.EOF) && got == len(want):
			return nil
		case err != nil:
			return fmt.Errorf("the body ended at byte %d of %d: %w", got, len(want), err)
		}
	}
}
