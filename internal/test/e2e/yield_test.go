package e2e_test

import (
	"errors"
	"fmt"
	"io"
	"net"
	"testing"

	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
)

// A busyLine is three routers, whose air downloads share with people's own traffic.
type busyLine struct {
	t               testing.TB
	from, relay, to *lab.Router
}

func startBusyLine(t testing.TB) busyLine {
	r := labtest.Start(t, lab.Config{Topology: labtest.Topology(t, "line:3", 0.1), IPRoutes: true}).Routers
	return busyLine{t, r[0], r[1], r[2]}
}

func (l busyLine) yielded() uint64 {
	return statusOf(l.t, l.from).Frames.Yielded + statusOf(l.t, l.relay).Frames.Yielded
}

// fetchBesideTCP fetches a file while a TCP connection sends all that it can the same
// way, and returns the bytes that the connection carried meanwhile.
func (l busyLine) fetchBesideTCP(f file) int64 {
	listener, err := l.to.Listen("tcp", net.JoinHostPort(l.to.Addr.String(), "0"))
	labtest.Must(l.t, err)
	defer listener.Close()
	sender, err := l.from.Dial(l.t.Context(), "tcp", listener.Addr().String())
	labtest.Must(l.t, err)
	receiver, err := listener.Accept()
	labtest.Must(l.t, err)
	go func() {
		for data := make([]byte, chunk); ; {
			if _, err := sender.Write(data); err != nil {
				return
			}
		}
	}()
	carried := make(chan int64, 1)
	go func() {
		n, _ := io.Copy(io.Discard, receiver) // it ends by being closed
		carried <- n
	}()
	fetch(l.t, l.to, f)
	labtest.Must(l.t, errors.Join(sender.Close(), receiver.Close()))
	return <-carried
}

// On a busy machine TCP may be too slow to be worth giving way to, so this tries again.
func TestADownloadGivesWayToPeoplesTraffic(t *testing.T) {
	line, tries := startBusyLine(t), 0
	labtest.Await(t, "a download to give way", func() error {
		tries++
		line.fetchBesideTCP(publish(t, line.from, fmt.Sprint(tries), 16*chunk+tries))
		if line.yielded() == 0 {
			return fmt.Errorf("none of %d did", tries)
		}
		return nil
	})
}

func BenchmarkKernelTCPGetsThreeQuartersOfTheAir(b *testing.B) {
	line := startBusyLine(b)
	first, second := publish(b, line.from, "a", 32*chunk), publish(b, line.from, "b", 32*chunk)
	fetch(b, line.to, first)
	if n := line.yielded(); n > 0 {
		b.Errorf("with the air to itself, a download gave way %d times", n)
	}
	ratio := float64(line.fetchBesideTCP(second)) / float64(len(second.data))
	b.ReportMetric(ratio, "TCP-bytes/byte")
	if ratio < 3 {
		b.Errorf("TCP carried only %.1f bytes for each of the download's", ratio)
	}
}
