package bench

import (
	"context"
	"math"
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/net/ipv4"

	"github.com/earshot-mesh/earshot/internal/lab/labtest"
)

// pipeSocket lets one end of a net.Pipe stand for an ICMP socket.
type pipeSocket struct{ net.Conn }

func (p pipeSocket) WriteTo(b []byte, _ net.Addr) (int, error) { return p.Write(b) }

func (p pipeSocket) ReadFrom(b []byte) (int, net.Addr, error) {
	n, err := p.Read(b)
	return n, nil, err
}

func TestPingsKeepTheirPaceAndCountLosses(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := net.Pipe()
		go func() {
			// Of ten pings, eight take 50 ms, one is lost, and the last takes 950 ms.
			for i := range 10 {
				packet := make([]byte, 100)
				n, _ := far.Read(packet)
				packet[0] = byte(ipv4.ICMPTypeEchoReply)
				delay := map[int]time.Duration{3: time.Hour, 9: 900 * time.Millisecond}[i] + 50*time.Millisecond
				time.AfterFunc(delay, func() { _, _ = far.Write(packet[:n]) })
			}
		}()
		ctx, cancel := context.WithTimeout(t.Context(), 950*time.Millisecond)
		defer cancel()
		got, err := pingUntil(ctx, pipeSocket{near}, nil)
		if err != nil || got.Pings != 10 || got.Lost != 1 || math.Abs(got.MeanPing-0.15) > 1e-9 || got.P95Ping != 0.95 {
			t.Errorf("got %+v, %v", got, err)
		}
	})
}

func TestOwnTrafficCrossesTheAir(t *testing.T) {
	for _, beside := range []string{BesideDownload, BesidePing} {
		t.Run(beside, func(t *testing.T) {
			t.Parallel()
			w := tiny(t)
			w.radio, w.beside, w.sizes = onN, beside, []int{512 * kib}
			report, err := Run(t.Context(), testConfig(t, w, NoCache))
			labtest.Must(t, err)
			got := report.Results[0]
			pinged := got.Own.Pings > got.Own.Lost && got.Own.MeanPing > 0
			if got.Beside != beside || pinged != (beside == BesidePing) || (got.Own.Rate > 0) != (beside == BesideDownload) {
				t.Errorf("got %+v", got)
			}
			var text strings.Builder
			labtest.Must(t, report.WriteText(&text))
			if !strings.Contains(text.String(), "Own "+beside) {
				t.Errorf("got\n%s", &text)
			}
		})
	}
}
