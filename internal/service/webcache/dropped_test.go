package webcache_test

import (
	"context"
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/test/nodetest"
)

func TestDroppedRequestLeavesNoGap(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		routers := line(t, "--gateway", "")
		data := nodetest.Bytes(25, 300_000)
		s := newSite(t, func(w http.ResponseWriter, r *http.Request) { static(data, "Cache-Control", aDay)(slowWriter{w}, r) })
		const files = 12
		for i := range files {
			p, url := routers[i%2], fmt.Sprint(s.URL, "/", i)
			ctx, cancel := context.WithTimeout(t.Context(), time.Duration(i)*time.Millisecond)
			req, _ := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
			if resp, err := p.client.Do(req); err == nil {
				<-ctx.Done()
				resp.Body.Close()
			}
			cancel()
			time.Sleep(time.Duration(i%5) * 2 * time.Millisecond)
			p.get(url).expect(t, 200, data, "Earshot")
		}
		time.Sleep(5 * time.Second)
		for i, p := range routers {
			if all, whole := p.copies(t); all != whole || all == 0 {
				t.Errorf("router %d has %d copies, of which %d are whole", i, all, whole)
			}
		}
	})
}

// A slowWriter takes a millisecond over each write.
type slowWriter struct{ http.ResponseWriter }

func (w slowWriter) Write(b []byte) (int, error) {
	time.Sleep(time.Millisecond)
	return w.ResponseWriter.Write(b)
}
