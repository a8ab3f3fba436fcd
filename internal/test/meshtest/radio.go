package meshtest

import (
	"bytes"
	"context"
	"net"
	"slices"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/lab/radio"
	"github.com/earshot-mesh/earshot/sublayer"
)

// headers is the size of Ethernet, IPv6 and UDP, of which the radio reads only
// the receiver's address.
const headers = 14 + 40 + 8

// A medium plays the lab's radio by the test's clock.
type medium struct {
	*radio.Channel
	start time.Time
	wake  task.Signal
}

// UseRadio replaces the Air's links with the lab's radio, on which frames take
// time, wait for each other and are retried. In virtual time, that shows a mesh
// whose processors are never late. Call it before any Port is made.
func (a *Air) UseRadio(t testing.TB, c radio.Config) *radio.Channel {
	t.Helper()
	channel, err := radio.NewChannel(c, nil)
	if err != nil {
		t.Fatal(err)
	}
	channel.Add(radio.Rule{Observe: a.hear, Drop: true})
	a.medium = &medium{channel, time.Now(), task.NewSignal()}

	running := task.NewGroup()
	running.Go(a.medium.run)
	t.Cleanup(running.Stop)
	return channel
}

func (m *medium) run(ctx context.Context) {
	timer := time.NewTimer(0)
	for {
		m.Advance(time.Since(m.start))
		if at, busy := m.Next(); busy {
			timer.Reset(at - time.Since(m.start))
		}
		select {
		case <-timer.C:
		case <-m.wake:
		case <-ctx.Done():
			return
		}
	}
}

func (m *medium) send(from int, datagrams []sublayer.Datagram) {
	for _, d := range datagrams {
		to := net.HardwareAddr{0x33, 0x33, 0, 0, 0, 1}
		if ip := d.Addr.Addr(); !ip.IsMulticast() {
			to = radio.MAC(portAt(ip))
		}
		m.Send(time.Since(m.start), from, slices.Concat(to, make([]byte, headers-len(to)), d.Data))
	}
	m.wake.Notify()
}

func (a *Air) hear(f radio.Frame) {
	a.mu.Lock()
	defer a.mu.Unlock()
	// A real monitor's filter drops the frames that the mesh interface gets anyway.
	forListener := f.To == radio.Group || f.To == f.Listener
	filtered := f.Monitor && forListener
	peer := a.ports[f.Listener]
	if !peer.listens(f.Monitor) || filtered {
		return
	}
	if data := bytes.Clone(f.Data[headers:]); a.tap == nil || a.tap(f.From, f.Listener, data) {
		peer.deliver(f.From, data, f.Monitor)
	}
}
