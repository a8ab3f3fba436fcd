package udp

import (
	"bytes"
	"net"
	"net/netip"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/sublayer"
)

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
