package peering

import (
	"context"
	"encoding/binary"
	"errors"
	"net/netip"
	"sync"

	"github.com/mdlayher/socket"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"github.com/earshot-mesh/earshot/sublayer"
)

// From the kernel's batadv_packet.h and main.h.
const (
	batmanType    = 0x4305
	batmanUnicast = 0x40
	batmanTTL     = 50

	// Offsets in a unicast packet, which has 10 bytes and then an Ethernet frame.
	offTTL, offEtherType, offIP = 2, 22, 24
	offUDP4, offUDP6            = offIP + 20, offIP + 40
)

// maxCrossings is how many senders are remembered.
const maxCrossings = 256

// A crossing is how a datagram came over some routing below IP.
type crossing struct {
	relays  int
	device  int // the radio
	station mac // the neighbour on the way
}

// A batmanMeter counts the hops that batman-adv hides from IP. Its tables have
// only next hops, but its header on the radio has a TTL.
type batmanMeter struct {
	mu        sync.Mutex
	crossings map[netip.Addr]crossing // by sender
}

func (b *batmanMeter) crossing(from netip.Addr) (crossing, bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	c, ok := b.crossings[from]
	return c, ok
}

// run reads the beacons and greetings that batman-adv brings to our addresses.
func (b *batmanMeter) run(ctx context.Context, own func(netip.Addr) bool) error {
	protocol := binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, batmanType))
	conn, err := socket.Socket(unix.AF_PACKET, unix.SOCK_DGRAM, 0, "batman-adv", nil)
	if err != nil {
		return err
	}
	defer conn.Close()
	filter, err := bpf.Assemble(batmanFilter)
	if err == nil {
		err = errors.Join(conn.SetBPF(filter), conn.Bind(&unix.SockaddrLinklayer{Protocol: protocol}))
	}
	if err != nil {
		return err
	}
	packet := make([]byte, offUDP6)
	for {
		n, addr, err := conn.Recvfrom(ctx, packet, 0)
		if err != nil {
			return err
		}
		link, _ := addr.(*unix.SockaddrLinklayer)
		if from, to, relays, ok := parseBatman(packet[:n]); ok && own(to) && link != nil && link.Pkttype == unix.PACKET_HOST {
			b.note(from, crossing{relays, link.Ifindex, mac(link.Addr[:len(mac{})])})
		}
	}
}

func (b *batmanMeter) note(from netip.Addr, c crossing) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.crossings == nil || len(b.crossings) >= maxCrossings {
		b.crossings = map[netip.Addr]crossing{}
	}
	b.crossings[from] = c
}

// batmanFilter keeps the kernel from copying anything but the sub-layer's first
// two kinds of frame. A kind is the second byte after the UDP header.
var batmanFilter = []bpf.Instruction{
	bpf.LoadAbsolute{Off: 0, Size: 1},
	bpf.JumpIf{Cond: bpf.JumpNotEqual, Val: batmanUnicast, SkipTrue: 10},
	bpf.LoadConstant{Dst: bpf.RegX, Val: offUDP6},
	bpf.LoadAbsolute{Off: offEtherType, Size: 2},
	bpf.JumpIf{Cond: bpf.JumpEqual, Val: unix.ETH_P_IPV6, SkipTrue: 2},
	bpf.JumpIf{Cond: bpf.JumpNotEqual, Val: unix.ETH_P_IP, SkipTrue: 6},
	bpf.LoadConstant{Dst: bpf.RegX, Val: offUDP4},
	bpf.LoadIndirect{Off: 2, Size: 2},
	bpf.JumpIf{Cond: bpf.JumpNotEqual, Val: sublayer.Port, SkipTrue: 3},
	bpf.LoadIndirect{Off: 9, Size: 1},
	bpf.JumpIf{Cond: bpf.JumpGreaterThan, Val: 2, SkipTrue: 1},
	bpf.RetConstant{Val: offUDP6},
	bpf.RetConstant{Val: 0},
}

// parseBatman reads a packet that passed batmanFilter.
func parseBatman(packet []byte) (from, to netip.Addr, relays int, ok bool) {
	if len(packet) < offUDP6 || packet[offTTL] > batmanTTL {
		return from, to, 0, false
	}
	if ip := packet[offIP:]; binary.BigEndian.Uint16(packet[offEtherType:]) == unix.ETH_P_IPV6 {
		from, to = addrOf(ip[8:24]), addrOf(ip[24:40])
	} else {
		from, to = addrOf(ip[12:16]), addrOf(ip[16:20])
	}
	return from, to, batmanTTL - int(packet[offTTL]), true
}
