// Package meshtest joins sub-layers in memory, so that a test can run a mesh in
// the virtual time of testing/synctest. An Air links numbered Ports, and a
// Router runs a sub-layer and its routing on one.
package meshtest

import (
	"bytes"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/sublayer"
)

// Interface is the one mesh interface that every Port has.
var Interface = sublayer.Interface{Index: 1, UnicastRate: 54, MulticastRate: 12}

// latency is the time from one port to the next.
const latency = 200 * time.Microsecond

// A Tap sees each datagram that is about to be heard. It may change the bytes,
// and returns false to drop them.
type Tap func(from, to int, datagram []byte) (pass bool)

// Air carries datagrams among numbered ports. Without UseRadio it has no
// contention and never retries, so unicast is as lossy as the link.
type Air struct {
	mu    sync.Mutex
	rng   *rand.Rand
	ports map[int]*Port
	links map[int][]link // by sender
	tap   Tap

	medium *medium
}

type link struct {
	to       int
	delivery float64
}

// NewAir returns an Air with no links.
func NewAir(seed uint64) *Air {
	return &Air{rng: rand.New(rand.NewPCG(seed, 0)), ports: map[int]*Port{}, links: map[int][]link{}}
}

// Join sets the chance that x and y hear each other. Zero cuts the link.
func (a *Air) Join(x, y int, delivery float64) {
	a.JoinOneWay(x, y, delivery)
	a.JoinOneWay(y, x, delivery)
}

// JoinOneWay sets the chance that to hears from.
func (a *Air) JoinOneWay(from, to int, delivery float64) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.links[from] = append(slices.DeleteFunc(a.links[from], func(l link) bool { return l.to == to }), link{to, delivery})
}

// SetTap installs tap, or removes the last one if it is nil.
func (a *Air) SetTap(tap Tap) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.tap = tap
}

// Port returns a new sublayer.Conn in place n. Monitor, if not nil, gets the
// unicast that the port hears but that is for another.
func (a *Air) Port(n int, monitor func([]byte)) *Port {
	a.mu.Lock()
	defer a.mu.Unlock()
	p := &Port{air: a, n: n, monitor: monitor, inbox: make(chan arrival, 4096), closed: make(chan struct{})}
	a.ports[n] = p
	return p
}

// Inject lets port to hear a datagram as if port from had sent it.
func (a *Air) Inject(from, to int, datagram []byte) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.ports[to].deliver(from, datagram, false)
}

// A Port is one router's place in the Air.
type Port struct {
	air     *Air
	n       int
	monitor func([]byte)
	inbox   chan arrival
	closed  chan struct{}
}

type arrival struct {
	sublayer.Datagram
	at        time.Time
	forOthers bool
}

func address(n int) netip.AddrPort {
	return netip.AddrPortFrom(netip.AddrFrom16([16]byte{0: 0xfe, 1: 0x80, 14: byte(n >> 8), 15: byte(n)}), sublayer.Port)
}

func portAt(ip netip.Addr) int {
	b := ip.As16()
	return int(b[14])<<8 | int(b[15])
}

// Write implements sublayer.Conn.
func (p *Port) Write(datagrams []sublayer.Datagram) (refused int) {
	a := p.air
	if a.medium != nil {
		a.medium.send(p.n, datagrams)
		return 0
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, d := range datagrams {
		for _, l := range a.links[p.n] {
			peer := a.ports[l.to]
			forOthers := !d.Addr.Addr().IsMulticast() && d.Addr.AddrPort != address(l.to)
			if !peer.listens(forOthers) || a.rng.Float64() >= l.delivery {
				continue
			}
			if data := bytes.Clone(d.Data); a.tap == nil || a.tap(p.n, l.to, data) {
				peer.deliver(p.n, data, forOthers)
			}
		}
	}
	return 0
}

// listens reports whether there is a port, and it can hear a datagram. Only a monitor
// hears one that is for another.
func (p *Port) listens(forOthers bool) bool {
	if p == nil {
		return false
	}
	return !forOthers || p.monitor != nil
}

func (p *Port) deliver(from int, data []byte, forOthers bool) {
	d := sublayer.Datagram{Addr: sublayer.Addr{AddrPort: address(from), Interface: Interface.Index}, Data: data}
	select {
	case p.inbox <- arrival{d, time.Now().Add(latency), forOthers}:
	default:
	}
}

// Read implements sublayer.Conn.
func (p *Port) Read() ([]sublayer.Datagram, error) {
	for {
		select {
		case <-p.closed:
			return nil, net.ErrClosed
		case in := <-p.inbox:
			time.Sleep(time.Until(in.at))
			if !in.forOthers {
				return []sublayer.Datagram{in.Datagram}, nil
			}
			p.monitor(in.Data)
		}
	}
}

// Close implements sublayer.Conn.
func (p *Port) Close() error {
	close(p.closed)
	return nil
}
