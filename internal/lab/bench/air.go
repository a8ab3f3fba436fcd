package bench

import (
	"context"
	"encoding/binary"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/lab/radio"
	"github.com/earshot-mesh/earshot/sublayer"
)

// quietTimeout bounds the wait for a system that never stops sending.
const quietTimeout = 3 * time.Minute

// upkeep has the kinds that go on when no file moves. They are counted like
// all others, but nobody waits for them to end.
var upkeep = map[string]bool{
	"beacon": true, "greeting": true, "ack": true, "ping": true, "map": true, "call": true,
	"echo": true, "tcp-ack": true, "other": true,
}

// Share is what frames of one kind took of the air.
type Share struct {
	Airtime     float64 `json:"airtime_seconds"`
	Frames      int64   `json:"frames"`
	GroupFrames int64   `json:"group_frames"`
}

// An airMeter splits airtime by kind of frame.
type airMeter struct {
	mu      sync.Mutex
	kinds   map[string]Share
	busyAt  time.Time // Of the last frame that was no upkeep.
	scratch sublayer.Frame
}

func newAirMeter() *airMeter { return &airMeter{kinds: map[string]Share{}} }

func (m *airMeter) count(t radio.SentFrame) {
	m.mu.Lock()
	defer m.mu.Unlock()
	kind := kindOf(t.Data, &m.scratch)
	share := m.kinds[kind]
	share.Airtime += t.Airtime.Seconds()
	share.Frames++
	if t.To == radio.Group {
		share.GroupFrames++
	}
	m.kinds[kind] = share
	if !upkeep[kind] {
		m.busyAt = time.Now()
	}
}

// awaitQuiet waits until there has been only upkeep for so long. It returns how
// long anything else went on, and false if that had not ended by quietTimeout.
func (m *airMeter) awaitQuiet(ctx context.Context, quiet time.Duration) (tail time.Duration, ended bool) {
	start := time.Now()
	for {
		m.mu.Lock()
		tail = max(m.busyAt.Sub(start), 0)
		m.mu.Unlock()
		left := tail + quiet - time.Since(start)
		if left <= 0 || tail > quietTimeout || task.Sleep(ctx, left) != nil {
			return tail, left <= 0
		}
	}
}

// kindOf names an Ethernet frame's kind. It runs on the radio's thread, and so
// reads the few fields that it needs without allocating.
func kindOf(frame []byte, scratch *sublayer.Frame) string {
	const udpHeader, tcpHeader = 8, 20
	protocol, payload := transport(frame)
	switch {
	case protocol == unix.IPPROTO_TCP && len(payload) >= tcpHeader:
		if len(payload) <= 4*int(payload[12]>>4) {
			return "tcp-ack"
		}
		return "tcp"
	case protocol != unix.IPPROTO_UDP || len(payload) < udpHeader:
		return "other"
	}
	switch port := binary.BigEndian.Uint16(payload[2:]); {
	case port == icpPort:
		return "icp"
	case port != sublayer.Port || scratch.Parse(payload[udpHeader:]) != nil:
		return "udp"
	case scratch.Segment.Repair:
		return "repair"
	}
	return scratch.Kind.String()
}

// transport returns an IP packet's protocol and payload, or else no payload.
func transport(frame []byte) (protocol byte, payload []byte) {
	const ethernetHeader, ipv4Header, ipv6Header = 14, 20, 40
	if len(frame) < ethernetHeader+ipv4Header {
		return 0, nil
	}
	switch ip := frame[ethernetHeader:]; binary.BigEndian.Uint16(frame[12:]) {
	case unix.ETH_P_IP:
		return ip[9], ip[min(4*int(ip[0]&0xf), len(ip)):]
	case unix.ETH_P_IPV6:
		return ip[6], ip[min(ipv6Header, len(ip)):]
	}
	return 0, nil
}
