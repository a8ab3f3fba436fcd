package sniff

import (
	"bytes"
	"net"
	"slices"
	"strings"
	"testing"

	"github.com/gopacket/gopacket/layers"
	"golang.org/x/net/bpf"

	"github.com/earshot-mesh/earshot/sublayer"
)

// A checker has both opinions of a frame: the filter's and the decoder's.
type checker struct {
	decoder decoder
	filters map[layers.LinkType]*bpf.VM
}

func newChecker(t testing.TB, o Options) *checker {
	k := &checker{decoder{options: o}, map[layers.LinkType]*bpf.VM{}}
	for _, link := range []layers.LinkType{ether, monitor} {
		vm, err := bpf.NewVM(filter(link, &o, nil))
		if err != nil {
			t.Fatal(err)
		}
		k.filters[link] = vm
	}
	return k
}

func (k *checker) hear(link layers.LinkType, b []byte) (found []Datagram, valid, passes bool) {
	found, valid = k.decoder.decode(frame{link: link, data: slices.Clip(b)})
	n, _ := k.filters[link].Run(b)
	return found, valid, n > 0
}

func TestEveryForm(t *testing.T) {
	k := newChecker(t, Options{})
	for _, f := range forms() {
		for _, w := range wrappers() {
			for _, version := range []int{4, 6} {
				want := []string{"a"}
				if f.aggregate {
					want = []string{"a", "bb", "ccc", "dddd", strings.Repeat("e", 1400)} // every padding
				}
				var packets [][]byte
				for _, payload := range want {
					packets = append(packets, cat(w.bytes, packet(version, sublayer.Port, payload)))
				}
				found, valid, passes := k.hear(f.link, f.build(sender, addressee, packets...))
				src, dst := ends(version)
				if !valid || !passes || !slices.EqualFunc(found, want, func(d Datagram, payload string) bool {
					return string(d.Payload) == payload && d.Src == src && d.Dst == dst &&
						bytes.Equal(d.Transmitter, sender) && bytes.Equal(d.Receiver, addressee)
				}) {
					t.Fatalf("%s, %s, IPv%d: valid %v, passes %v, found %v", f.name, w.name, version, valid, passes, found)
				}

				found, valid, passes = k.hear(f.link, f.build(sender, addressee, cat(w.bytes, packet(version, 53, "a"))))
				if len(found) > 0 || !valid || passes != f.aggregate {
					t.Fatalf("%s, %s, IPv%d to another port: valid %v, passes %v, found %v", f.name, w.name, version, valid, passes, found)
				}
			}
		}
	}
}

func TestFrameCutShortIsMalformed(t *testing.T) {
	k := newChecker(t, Options{})
	for _, f := range forms() {
		for i, w := range wrappers() {
			whole := f.build(sender, addressee, cat(w.bytes, packet(4+i%2*2, sublayer.Port, "payload")))
			for n := range whole {
				if found, valid := k.decoder.decode(frame{link: f.link, data: whole[:n:n]}); valid || len(found) > 0 {
					t.Fatalf("%s, %s, %d of %d bytes: valid %v, found %v", f.name, w.name, n, len(whole), valid, found)
				}
			}
		}
	}
}

func TestOddFrames(t *testing.T) {
	const flags, dot11 = 24, 26 // offsets in a frame built by air
	with := func(b []byte, at int, value byte) []byte { b[at] = value; return b }
	radio := func() []byte { return meshUnicast.build(sender, addressee, ours("a")) }
	wire := func(p ...[]byte) []byte { return cat(addressee, sender, cat(p...)) }
	four := func() []byte { return packet(4, sublayer.Port, "a") }
	k := newChecker(t, Options{})
	for _, c := range []struct {
		name          string
		link          layers.LinkType
		frame         []byte
		found         int
		valid, passes bool
	}{
		{"beacon", monitor, with(radio(), dot11, 0x80), 0, true, false},
		{"QoS null", monitor, with(radio(), dot11, 0xc8), 0, true, false},
		{"encrypted", monitor, with(radio(), dot11+1, 0x43), 0, true, false},
		{"first 802.11 fragment", monitor, with(radio(), dot11+1, 0x07), 0, true, false},
		{"last 802.11 fragment", monitor, with(radio(), dot11+22, 0x11), 0, true, true},
		{"retry", monitor, with(radio(), dot11+1, 0x0b), 1, true, true},
		{"failed FCS", monitor, with(radio(), flags, 0x40), 0, false, true},
		{"no radiotap fields", monitor, cat([]byte{0, 0, 8, 0, 0, 0, 0, 0}, radio()[dot11:]), 1, true, true},
		{"long radiotap", monitor, cat([]byte{0, 0, 9, 1, 2, 0, 0, 0, 0}, filler(256), radio()[dot11:]), 1, true, true},
		{"endless bitmaps", monitor, cat([]byte{0, 0, 12, 0}, filler(8), radio()[dot11:]), 0, false, true},
		{"ARP", ether, wire([]byte{0x08, 0x06}, filler(28)), 0, true, false},
		{"TCP", ether, wire(with(ours("a"), 2+6, 6)), 0, true, false},
		{"IPv4 fragment", ether, wire(with(four(), 2+6, 0x20)), 0, true, false},
		{"IPv4 header too short", ether, wire(with(four(), 2, 0x41)), 0, false, false},
		{"UDP longer than IP", ether, wire(with(ours("a"), 2+40+5, 10), filler(8)), 0, false, true},
		{"trailer", ether, wire(four(), filler(20)), 1, true, true},
		{"batman's own message", ether, wire([]byte{0x43, 0x05, 0x00, 15}, filler(80)), 0, true, false},
		{"six tags", ether, wire(bytes.Repeat([]byte{0x81, 0, 0, 1}, 6), ours("a")), 1, true, true},
	} {
		found, valid, passes := k.hear(c.link, c.frame)
		wrongPayload := len(found) > 0 && string(found[0].Payload) != "a"
		if len(found) != c.found || valid != c.valid || passes != c.passes || wrongPayload {
			t.Errorf("%s: found %v, valid %v, passes %v; want %d, %v, %v", c.name, found, valid, passes, c.found, c.valid, c.passes)
		}
	}
}

func TestOthersOnly(t *testing.T) {
	own := []net.HardwareAddr{nil, bystander}
	for i := range 100 {
		own = append(own, net.HardwareAddr{6, 0, 0, 0, 0, byte(i)})
	}
	k := newChecker(t, Options{OthersOnly: true, Own: own})
	for _, f := range forms() {
		for _, c := range []struct {
			from, to      net.HardwareAddr
			found, passes bool
		}{
			{sender, addressee, true, true},
			{sender, bystander, false, false},
			{bystander, addressee, false, false},
			{sender, everyone, false, false},
			{sender, own[100], false, true}, // past what the kernel compares
		} {
			found, valid, passes := k.hear(f.link, f.build(c.from, c.to, ours("a")))
			if !valid || len(found) > 0 != c.found || passes != c.passes {
				t.Fatalf("%s, %v to %v: valid %v, passes %v, found %v", f.name, c.from, c.to, valid, passes, found)
			}
		}
	}
}

func FuzzDecode(f *testing.F) {
	wraps := wrappers()
	for i, form := range forms() {
		p := cat(wraps[i%len(wraps)].bytes, packet(4+i%3/2*2, sublayer.Port, "seed"))
		f.Add(form.link == monitor, form.build(sender, addressee, p, p))
	}
	k := newChecker(f, Options{OthersOnly: true, Own: []net.HardwareAddr{bystander}})
	f.Fuzz(func(t *testing.T, radio bool, b []byte) {
		link := ether
		if radio {
			link = monitor
		}
		found, _, _ := k.hear(link, b)
		for _, d := range found {
			if d.Dst.Port() != sublayer.Port || !bytes.Contains(b, d.Payload) || bytes.Equal(d.Receiver, bystander) {
				t.Errorf("found %v", d)
			}
		}
	})
}

func BenchmarkDecode(b *testing.B) {
	p := ours(strings.Repeat("x", 1350))
	for name, f := range map[string]form{"ethernet": ethernetForm, "802.11s": meshUnicast.form()} {
		b.Run(name, func(b *testing.B) {
			d := decoder{options: Options{OthersOnly: true, Own: []net.HardwareAddr{bystander}}}
			heard := frame{link: f.link, data: f.build(sender, addressee, p)}
			b.ReportAllocs()
			for b.Loop() {
				if found, _ := d.decode(heard); len(found) != 1 {
					b.Fatal(found)
				}
			}
		})
	}
}
