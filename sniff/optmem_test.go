package sniff

import (
	"errors"
	"net"
	"os"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/earshot-mesh/earshot/sublayer"
)

// limitFilters sets net.core.optmem_max in the test's own namespace. Before Linux 6.8
// there is one value for all namespaces, and only the first shows it.
func limitFilters(t *testing.T, bytes int) {
	t.Helper()
	if err := os.WriteFile("/proc/sys/net/core/optmem_max", []byte(strconv.Itoa(bytes)), 0); err != nil {
		t.Skipf("needs a namespace's own optmem_max: %v", err)
	}
}

func firstByte(b byte) sublayer.Pattern {
	return sublayer.Pattern{{Offset: 0, Size: 1, Value: uint32(b)}}
}

func manyAddresses(n int) (own []net.HardwareAddr) {
	for i := range n {
		own = append(own, net.HardwareAddr{6, 0, 0, 0, byte(i >> 8), byte(i)})
	}
	return own
}

func TestTheFilterIsReplacedInLittleRoom(t *testing.T) {
	if !inNamespace(t) {
		return
	}
	limitFilters(t, 10240)
	for _, f := range []form{meshUnicast.form(), ethernetForm} {
		for _, c := range []struct{ own, transfers int }{{1, 0}, {2, 3}, {2, 11}, {8, 11}} {
			p := newTap(t, f.link)
			s := p.listen(t, Options{OthersOnly: true, Own: manyAddresses(c.own)})
			transfers := slices.Repeat([]sublayer.Pattern{sublayer.Segments(1, 2, 3)}, c.transfers)
			for _, step := range []struct{ ignored, heard string }{{"a", "b"}, {"b", "a"}, {"a", "b"}} {
				if err := s.Ignore(append([]sublayer.Pattern{firstByte(step.ignored[0])}, transfers...)); err != nil {
					t.Fatalf("%s, %+v: %v", f.name, c, err)
				}
				padding := strings.Repeat(".", 100) // as long as the fields of Segments
				p.send(f.build(sender, addressee, ours(step.ignored+padding)))
				p.send(f.build(sender, addressee, ours(step.heard+padding)))
				expect(t, s, step.heard+padding)
			}
		}
	}
}

func TestWhatDoesNotFitIsLeftToTheDecoder(t *testing.T) {
	if !inNamespace(t) {
		return
	}
	limitFilters(t, 3000)
	own := manyAddresses(16)
	p := newTap(t, ether)
	s := p.listen(t, Options{OthersOnly: true, Own: own})
	must(0, s.Ignore(slices.Repeat([]sublayer.Pattern{sublayer.Segments(1, 2, 3)}, 12)))
	p.send(ethernetForm.build(sender, addressee, packet(6, 53, "other")))
	p.send(ethernetForm.build(sender, own[14], ours("ours")))
	p.send(ethernetForm.build(sender, addressee, ours("theirs")))
	expect(t, s, "theirs")
	if got := s.Stats(); got != (Stats{Frames: 2, Datagrams: 1}) {
		t.Errorf("got %+v, want the kernel to drop only the other port's frame", got)
	}
}

func TestNoRoomForAnyFilterNamesTheSetting(t *testing.T) {
	if !inNamespace(t) {
		return
	}
	limitFilters(t, 1000)
	_, err := Listen(newTap(t, monitor).name, Options{})
	if !errors.Is(err, syscall.ENOMEM) || !strings.Contains(err.Error(), "net.core.optmem_max") {
		t.Errorf("got %v", err)
	}
}
