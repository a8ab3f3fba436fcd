// Package wireshark_test holds the dissector to the daemon's own parser.
package wireshark_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/earshot-mesh/earshot/internal/mesh/trust"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
	"github.com/earshot-mesh/earshot/sublayer"
)

// traffic returns what three routers send as they meet and pass a file along.
func traffic(t *testing.T) (datagrams [][]byte) {
	synctest.Test(t, func(t *testing.T) {
		var mu sync.Mutex
		m := nodetest.New(t)
		m.SetTap(func(_, _ int, datagram []byte) bool {
			mu.Lock()
			defer mu.Unlock()
			datagrams = append(datagrams, slices.Clone(datagram))
			return true
		})
		routers, data := m.StartGrid(3, 1, 1), nodetest.Bytes(1, 70_000)
		routers[0].Publish("film", data)
		routers[2].Expect("/files/film", data)
		route := sublayer.Route{routers[0].Identity.ID, routers[1].Identity.ID}
		for _, f := range []sublayer.Frame{
			{Kind: trust.KindEcho, Route: append(route, route[0]), Body: []byte("echo")},
			{Kind: 200, Route: route},
			{Kind: sublayer.KindData, Route: route, Body: make([]byte, sublayer.MaxBody), Segment: sublayer.Segment{
				File: 1 << 63, Chunk: 1 << 20, Index: 1, Count: 52, Counter: 2, Popularity: 0.25, Deficit: -3, Size: 100 << 30, Repair: true, Mix: 1<<50 | 2,
			}},
		} {
			if err := routers[0].Layer.Send(&f); err != nil {
				t.Fatal(err)
			}
		}
		time.Sleep(time.Second)
	})
	return datagrams
}

// dissect returns tshark's fields for each datagram.
func dissect(t *testing.T, datagrams [][]byte, fields ...string) (rows [][]string) {
	t.Helper()
	if out, err := exec.CommandContext(t.Context(), "../../scripts/need.sh", "tshark").CombinedOutput(); err != nil {
		t.Fatalf("install tshark: %v\n%s", err, out)
	}
	var capture, why bytes.Buffer
	w := pcapgo.NewWriter(&capture)
	_ = w.WriteFileHeader(1<<16, layers.LinkTypeRaw) // a Buffer never fails
	for _, d := range datagrams {
		packet := make([]byte, 48) // IPv6 and UDP
		packet[0], packet[6] = 6<<4, byte(layers.IPProtocolUDP)
		for at, value := range map[int]int{4: 8 + len(d), 40: sublayer.Port, 42: sublayer.Port, 44: 8 + len(d)} {
			binary.BigEndian.PutUint16(packet[at:], uint16(value))
		}
		packet = append(packet, d...)
		_ = w.WritePacket(gopacket.CaptureInfo{CaptureLength: len(packet), Length: len(packet)}, packet)
	}
	args := []string{"-n", "-r", "-", "-o", "udp.ignore_ipv6_zero_checksum:true", "-X", "lua_script:earshot.lua", "-T", "fields"}
	for _, field := range fields {
		args = append(args, "-e", field)
	}
	tshark := exec.CommandContext(t.Context(), "tshark", args...)
	tshark.Stdin, tshark.Stderr = &capture, &why
	out, err := tshark.Output()
	for line := range strings.Lines(string(out)) {
		rows = append(rows, strings.Split(strings.TrimSuffix(line, "\n"), "\t"))
	}
	if err != nil || len(rows) != len(datagrams) {
		t.Fatalf("tshark gave %d rows for %d datagrams: %v\n%s", len(rows), len(datagrams), err, &why)
	}
	return rows
}

func TestTheDissectorAgreesWithTheParser(t *testing.T) {
	datagrams := traffic(t)
	rows := dissect(t, datagrams, "_ws.col.Info", "earshot.segment.popularity", "_ws.expert.message",
		"earshot.kind", "earshot.seq", "earshot.transmitter", "earshot.tag",
		"earshot.file", "earshot.segment.chunk", "earshot.segment.index", "earshot.segment.count", "earshot.segment.counter",
		"earshot.segment.deficit", "earshot.segment.size", "earshot.segment.mix")
	var infos strings.Builder
	for i, d := range datagrams {
		var f sublayer.Frame
		if err := f.Parse(d); err != nil {
			t.Fatal(err)
		}
		want := fmt.Sprintf(" %d %d 0x%v %x ", f.Kind, f.Seq, f.Transmitter(), d[len(d)-8:])
		if s := f.Segment; f.Kind == sublayer.KindData {
			want += fmt.Sprintf("%016x %d %d %d %d %d %d ", s.File, s.Chunk, s.Index, s.Count, s.Counter, s.Deficit, s.Size)
			if s.Mix != 0 {
				want += fmt.Sprintf("0x%016x", s.Mix)
			}
			if p, err := strconv.ParseFloat(rows[i][1], 32); err != nil || max(float32(p)-s.Popularity, s.Popularity-float32(p)) > 1e-5 {
				t.Errorf("frame %d has the popularity %v, not %s", i, s.Popularity, rows[i][1])
			}
		}
		if got := strings.Join(rows[i][2:], " "); !strings.HasPrefix(got, want) {
			t.Fatalf("frame %d (%s):\n got %q\nwant %q", i, rows[i][0], got, want)
		}
		fmt.Fprintln(&infos, rows[i][0])
	}
	for _, want := range []string{
		"beacon ", " > all", "greeting ", "ack ", "map ", "echo ", "kind-200 ", ": want ", "chunk 1, 4/4", "mix 0004000000000002", "report request", "report reply",
	} {
		if !strings.Contains(infos.String(), want) {
			t.Errorf("no frame was shown with %q", want)
		}
	}
}

func TestDamagedFramesRaiseNoError(t *testing.T) {
	damaged, seen := [][]byte{{2}}, map[byte]bool{}
	for _, d := range slices.Backward(traffic(t)) {
		for i := 1; i < min(len(d), 70) && !seen[d[1]]; i++ {
			changed := slices.Clone(d)
			changed[i] ^= 0xff
			damaged = append(damaged, d[:i], changed)
		}
		seen[d[1]] = true
	}
	rows := dissect(t, damaged, "_ws.lua.error", "_ws.expert.message")
	for i, row := range rows {
		unnoticed := len(damaged[i]) < 19 && !strings.Contains(row[1], "Malformed frame")
		if row[0] != "" || unnoticed {
			t.Fatalf("% x gave %q", damaged[i], row)
		}
	}
}
