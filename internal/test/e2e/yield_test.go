package e2e_test

import (
	"io"
	"net"
	"testing"

	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
)

func TestADownloadGivesWayToPeoplesTraffic(t *testing.T) {
	mesh := labtest.Start(t, lab.Config{Topology: labtest.Topology(t, "line:3", 0.1), IPRoutes: true})
	from, to := mesh.Routers[0], mesh.Routers[2]
	first, second := publish(t, from, "a", 32*chunk), publish(t, from, "b", 32*chunk)
	fetch(t, to, first)
	if n := statusOf(t, from).Frames.Yielded + statusOf(t, mesh.Routers[1]).Frames.Yielded; n > 0 {
		t.Errorf("with the air to itself, it gave way %d times", n)
	}

	l, err := to.Listen("tcp", net.JoinHostPort(to.Addr.String(), "9"))
	labtest.Must(t, err)
	defer l.Close()
	sender, err := from.Dial(t.Context(), "tcp", l.Addr().String())
	labtest.Must(t, err)
	receiver, err := l.Accept()
	labtest.Must(t, err)
	go func() {
		for block := make([]byte, chunk); ; {
			if _, err := sender.Write(block); err != nil {
				return
			}
		}
	}()
	carried := make(chan int64)
	go func() { n, _ := io.Copy(io.Discard, receiver); carried <- n }()
	fetch(t, to, second)
	labtest.Must(t, sender.Close())
	labtest.Must(t, receiver.Close())
	n := <-carried
	t.Logf("TCP carried %.1f bytes for each of the download's", float64(n)/float64(len(second.data)))
	if n < 3*int64(len(second.data)) {
		t.Error("it should have had over three quarters of the way")
	}
}
