package sniff

import (
	"bytes"
	"errors"
	"net"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/gopacket/gopacket/layers"
	"github.com/vishvananda/netlink"

	"github.com/earshot-mesh/earshot/sublayer"
)

func expect(t *testing.T, s *Source, payload string) {
	t.Helper()
	if d, err := s.Next(); err != nil || string(d.Payload) != payload {
		t.Fatalf("got %.20q, %v; want %.20q", d.Payload, err, payload)
	}
}

func TestLiveHearsEveryFormAndNothingElse(t *testing.T) {
	if !inNamespace(t) {
		return
	}
	for _, link := range []layers.LinkType{ether, monitor} {
		var record bytes.Buffer
		p := newTap(t, link)
		o := Options{OthersOnly: true, Record: &record}
		if link == monitor {
			o.Own = []net.HardwareAddr{bystander} // such a TAP has no address for Listen to add
		}
		s := p.listen(t, o)
		var sent uint64
		for _, f := range forms() {
			if f.link != link {
				continue
			}
			for _, w := range wrappers() {
				wanted := cat(w.bytes, ours(w.name))
				p.send(f.build(sender, bystander, wanted))
				p.send(f.build(bystander, addressee, wanted))
				p.send(f.build(sender, everyone, wanted))
				if !f.aggregate {
					p.send(f.build(sender, addressee, cat(w.bytes, packet(6, 53, "other"))))
				}
				p.send(f.build(sender, addressee, wanted))
				expect(t, s, w.name)
				sent++
			}
		}
		// Frames would be higher had the kernel let any other through.
		if got := s.Stats(); got != (Stats{Frames: sent, Datagrams: sent}) {
			t.Errorf("link %d: got %+v after %d wanted frames", link, got, sent)
		}
		if got := len(must(readAll(record.Bytes(), Options{}))); uint64(got) != sent {
			t.Errorf("link %d: recorded %d of %d", link, got, sent)
		}
	}
}

func TestTheKernelDropsWhatIsIgnored(t *testing.T) {
	if !inNamespace(t) {
		return
	}
	p := newTap(t, monitor)
	s := p.listen(t, Options{})
	must(0, s.Ignore(slices.Repeat([]sublayer.Pattern{sublayer.Segments(1, 2, 3)}, 100)))
	must(0, s.Ignore([]sublayer.Pattern{{{Offset: 0, Size: 1, Value: 'a'}, {Offset: 2, Size: 2, Value: 'c'<<8 | 'd'}}}))
	for _, payload := range []string{"abcd", "abce", "aXcd", "Xbcd"} {
		p.send(meshUnicast.build(sender, addressee, ours(payload)))
	}
	expect(t, s, "abce")
	expect(t, s, "Xbcd")
}

func TestLiveSizes(t *testing.T) {
	if !inNamespace(t) {
		return
	}
	p := newTap(t, monitor)
	s := p.listen(t, Options{})
	payload := strings.Repeat("x", 1350)
	full := ours(payload)
	p.send(meshUnicast.build(sender, addressee, ours(strings.Repeat("x", batchSize))))
	p.send(air{qos: true, mesh: 6, lengths: "whole"}.build(sender, addressee, full, full, full, full, full, full, full, full))
	for range 8 {
		expect(t, s, payload)
	}
	if got := s.Stats(); got != (Stats{Frames: 2, Datagrams: 8, Malformed: 1}) {
		t.Errorf("got %+v", got)
	}
}

func TestLiveBurstKeepsOrderAndCountsOverruns(t *testing.T) {
	if !inNamespace(t) {
		return
	}
	const burst = 5000
	p := newTap(t, ether)
	s := p.listen(t, Options{})
	for i := range burst {
		p.send(ethernetForm.build(sender, addressee, ours(strconv.Itoa(i))))
	}
	lost := int(s.Stats().Overrun)
	if lost == 0 || burst-lost < 100 {
		t.Fatalf("lost %d of %d", lost, burst)
	}
	for i := range burst - lost {
		expect(t, s, strconv.Itoa(i))
	}
	s.Close()
	if got := s.Stats(); got.Datagrams+got.Overrun != burst {
		t.Errorf("got %+v after %d frames", got, burst)
	}
}

func TestLiveDoesNotAllocate(t *testing.T) {
	if !inNamespace(t) {
		return
	}
	for _, f := range []form{ethernetForm, meshUnicast.form()} {
		p := newTap(t, f.link)
		s := p.listen(t, Options{OthersOnly: true})
		frame := f.build(sender, addressee, ours("a"))
		if n := testing.AllocsPerRun(200, func() { p.send(frame); must(s.Next()) }); n != 0 {
			t.Errorf("%s: %v allocations a frame", f.name, n)
		}
	}
}

func TestLiveEnds(t *testing.T) {
	if !inNamespace(t) {
		return
	}
	for _, c := range []struct {
		name string
		end  func(tap, *Source) error
		want error
	}{
		{"closed", func(_ tap, s *Source) error { return s.Close() }, net.ErrClosed},
		{"down", func(p tap, _ *Source) error { return netlink.LinkSetDown(p.link) }, syscall.ENETDOWN},
		{"removed", func(p tap, _ *Source) error { return netlink.LinkDel(p.link) }, syscall.ENETDOWN},
	} {
		p := newTap(t, ether)
		s := p.listen(t, Options{})
		results := make(chan error)
		go func() {
			for range 2 {
				_, err := s.Next()
				results <- err
			}
		}()
		p.send(ethernetForm.build(sender, addressee, ours("a")))
		must(0, <-results)
		if got := must(netlink.LinkByName(p.name)).Attrs().Promisc; got != 1 {
			t.Errorf("promiscuity is %d while listening", got)
		}
		must(0, c.end(p, s))
		if err := <-results; !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", c.name, err, c.want)
		}
	}
}

func TestListenRefuses(t *testing.T) {
	if !inNamespace(t) {
		return
	}
	for name, want := range map[string]string{
		"absent0":                          "no such network interface",
		"lo":                               "network is down",
		newTap(t, layers.LinkTypePPP).name: "neither Ethernet nor radiotap",
	} {
		if _, err := Listen(name, Options{}); err == nil || !strings.Contains(err.Error(), name) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", name, err, want)
		}
	}
}

func TestLargestFilterFitsTheKernel(t *testing.T) {
	if !inNamespace(t) {
		return
	}
	own := manyAddresses(1000)
	p := newTap(t, monitor)
	s := p.listen(t, Options{OthersOnly: true, Own: own})
	p.send(meshUnicast.build(sender, own[999], ours("ours")))
	p.send(meshUnicast.build(sender, addressee, ours("theirs")))
	expect(t, s, "theirs")
}
