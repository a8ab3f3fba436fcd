package udp

import (
	"bytes"
	"net"
	"net/netip"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/earshot-mesh/earshot/sublayer"
)

func TestWhatIsLeftOfTheHopLimitCountsRelays(t *testing.T) {
	for _, family := range []struct {
		addr          string
		level, option int
	}{{"::ffff:127.0.0.1", unix.IPPROTO_IP, unix.IP_TTL}, {"::1", unix.IPPROTO_IPV6, unix.IPV6_UNICAST_HOPS}} {
		c, err := listen(&net.UDPAddr{IP: net.IPv6unspecified})
		if err != nil {
			t.Skip("no IPv6:", err)
		}
		defer c.Close()
		defer time.AfterFunc(time.Minute, func() { c.Close() }).Stop()
		port := netip.MustParseAddrPort(c.conn.LocalAddr().String()).Port()
		self := sublayer.Addr{AddrPort: netip.AddrPortFrom(netip.MustParseAddr(family.addr).Unmap(), port)}
		for relays := range 3 {
			if c.Write([]sublayer.Datagram{{Addr: self, Data: []byte{1}}}) > 0 {
				t.Skip("cannot send to", self)
			}
			if got, err := c.Read(); err != nil || got[0].Addr != self || got[0].Relays != relays {
				t.Fatalf("got %+v, %v; want %d relays from %v", got, err, relays, self)
			}
			if err := c.control(func(fd int) error { return unix.SetsockoptInt(fd, family.level, family.option, hopLimit-relays-1) }); err != nil {
				t.Fatal(err)
			}
		}
	}
}

func TestBatchesCrossLoopback(t *testing.T) {
	c, err := listen(&net.UDPAddr{IP: net.IPv6loopback})
	if err != nil {
		t.Skip("no IPv6 on loopback:", err)
	}
	defer c.Close()
	defer time.AfterFunc(time.Minute, func() { c.Close() }).Stop()
	self := sublayer.Addr{AddrPort: netip.MustParseAddrPort(c.conn.LocalAddr().String())}
	sent := []sublayer.Datagram{{Addr: self, Data: make([]byte, 1<<16)}} // too long for UDP
	for n := range 2*batchSize + 1 {
		sent = append(sent, sublayer.Datagram{Addr: self, Data: bytes.Repeat([]byte{byte(n)}, n)})
	}
	if refused := c.Write(sent); refused != 1 {
		t.Fatalf("%d were refused, want the first alone", refused)
	}
	for sent = sent[1:]; len(sent) > 0; {
		got, err := c.Read()
		if err != nil {
			t.Fatal(err)
		}
		for _, d := range got {
			if d.Addr != self || !bytes.Equal(d.Data, sent[0].Data) {
				t.Fatalf("got %v, want %v", d, sent[0])
			}
			sent = sent[1:]
		}
	}
}
