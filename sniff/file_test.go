package sniff

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func meshCapture() []byte { return must(os.ReadFile("testdata/hwsim-mesh-monitor.pcap")) }

// readAll returns a file's datagrams, and the error that came before its end.
func readAll(file []byte, o Options) (all []Datagram, err error) {
	s, err := Read(bytes.NewReader(file), o)
	if err != nil {
		return nil, err
	}
	defer s.Close()
	for {
		d, err := s.Next()
		if errors.Is(err, io.EOF) {
			return all, nil
		}
		if err != nil {
			return all, err
		}
		d.Transmitter, d.Receiver, d.Payload = slices.Clone(d.Transmitter), slices.Clone(d.Receiver), slices.Clone(d.Payload)
		all = append(all, d)
	}
}

// pcapng returns a file with an interface for each frame.
func pcapng(frames ...frame) []byte {
	var file bytes.Buffer
	w := must(pcapgo.NewNgWriter(&file, ether))
	for _, f := range frames {
		i := must(w.AddInterface(pcapgo.NgInterface{LinkType: f.link}))
		info := gopacket.CaptureInfo{Timestamp: time.Unix(1e9, 0), CaptureLength: len(f.data), Length: len(f.data), InterfaceIndex: i}
		must(0, w.WritePacket(info, f.data))
	}
	must(0, w.Flush())
	return file.Bytes()
}

func mixedCapture() []byte {
	return pcapng(
		frame{link: ether, data: ethernetForm.build(sender, addressee, ours("a"))},
		frame{link: monitor, data: air{qos: true, mesh: 6, lengths: "less"}.build(sender, addressee, ours("b"), ours("c"))},
		frame{link: ether, data: filler(3)},
		frame{link: layers.LinkTypeIEEE802_11, data: meshUnicast.build(sender, addressee, ours("d"))[26:]},
	)
}

func TestMeshCapture(t *testing.T) {
	for othersOnly, want := range map[bool]map[string]int{
		false: {"IPv4 unicast": 4, "IPv6 unicast": 4, "IPv4 group": 4, "IPv6 group": 4},
		true:  {"IPv4 unicast": 4, "IPv6 unicast": 4},
	} {
		got := map[string]int{}
		for _, d := range must(readAll(meshCapture(), Options{Port: 4747, OthersOnly: othersOnly})) {
			if len(d.Payload) != 1200 || d.Transmitter.String() != "02:00:00:00:00:00" || d.Time.Year() < 2020 {
				t.Errorf("%d bytes from %v at %v", len(d.Payload), d.Transmitter, d.Time)
			}
			version := map[bool]string{true: "IPv4", false: "IPv6"}[d.Dst.Addr().Is4()]
			got[version+[]string{" unicast", " group"}[d.Receiver[0]&1]]++
		}
		if !maps.Equal(got, want) {
			t.Errorf("OthersOnly %v: got %v, want %v", othersOnly, got, want)
		}
	}
}

func TestRecordReadsBackTheSame(t *testing.T) {
	var record bytes.Buffer
	want := must(readAll(meshCapture(), Options{Port: 4747, Record: &record}))
	got := must(readAll(record.Bytes(), Options{Port: 4747}))
	if len(got) != 16 || fmt.Sprint(got) != fmt.Sprint(want) {
		t.Errorf("the record's %d datagrams differ from the capture's %d", len(got), len(want))
	}
}

func TestRecordOfNothingIsAValidFile(t *testing.T) {
	for _, file := range [][]byte{meshCapture(), mixedCapture()} {
		var record bytes.Buffer
		must(readAll(file, Options{Port: 1, Record: &record}))
		if got, err := readAll(record.Bytes(), Options{Port: 4747}); len(got) > 0 || err != nil {
			t.Errorf("got %d datagrams, %v", len(got), err)
		}
	}
}

func TestGzippedPcapngWithMixedLinks(t *testing.T) {
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	must(w.Write(mixedCapture()))
	w.Close()

	s := must(Read(&zipped, Options{}))
	var got string
	for d, err := s.Next(); !errors.Is(err, io.EOF); d, err = s.Next() {
		got += string(must(d, err).Payload)
	}
	if got != "abcd" || s.Stats() != (Stats{Frames: 4, Datagrams: 4, Malformed: 1}) {
		t.Errorf("got %q, %+v", got, s.Stats())
	}
}

func TestBadFiles(t *testing.T) {
	cooked, huge := meshCapture(), meshCapture()
	cooked[20] = 113
	copy(huge[16:], []byte{0xff, 0xff, 0xff, 0x7f})
	copy(huge[32:], []byte{0, 0, 0, 0x70, 0, 0, 0, 0x70})
	for _, c := range []struct {
		file []byte
		want string
	}{
		{nil, "too short"},
		{[]byte(strings.Repeat("text\n", 20)), "not a pcap"},
		{cooked, "link type 113"},
		{pcapng(frame{link: 113, data: filler(60)}), "link type 113"},
		{huge, "read frame 1: capture length exceeds"},
		{meshCapture()[:24+16], "read frame 1: unexpected EOF"},
		{meshCapture()[:24+20], "read frame 1: unexpected EOF"},
		{mixedCapture()[:len(mixedCapture())-20], "read frame 4: unexpected EOF"},
	} {
		if _, err := readAll(c.file, Options{}); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
	if _, err := readAll(mixedCapture(), Options{Record: io.Discard}); err == nil || !strings.Contains(err.Error(), "one link type") {
		t.Errorf("recording mixed links: got %v", err)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(meshCapture()[:2000])
	f.Add(mixedCapture())
	f.Fuzz(func(t *testing.T, file []byte) {
		var record bytes.Buffer
		want, err := readAll(file, Options{Record: &record})
		if err != nil {
			return
		}
		if got, err := readAll(record.Bytes(), Options{}); err != nil || len(got) != len(want) {
			t.Errorf("recorded %d datagrams, but read back %d, %v", len(want), len(got), err)
		}
	})
}
