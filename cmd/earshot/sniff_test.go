package main

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"math"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/sniff"
	"github.com/earshot-mesh/earshot/sublayer"
)

const meshCapture = "../../sniff/testdata/hwsim-mesh-monitor.pcap"

// printed runs a command line, and returns its standard output.
func printed(ctx context.Context, args ...string) (string, error) {
	var out strings.Builder
	root := rootCommand()
	root.SetArgs(args)
	root.SetOut(&out)
	root.SetErr(io.Discard)
	err := root.ExecuteContext(ctx)
	return out.String(), err
}

func TestSniffListsOtherDatagrams(t *testing.T) {
	out, err := printed(t.Context(), "sniff", meshCapture, "--port=4747")
	if err != nil || strings.Count(out, "\n") != 16 || strings.Count(out, "not a sub-layer frame") != 16 {
		t.Errorf("got %v\n%s", err, out)
	}
}

func TestSniffWritesWhatItListed(t *testing.T) {
	record := filepath.Join(t.TempDir(), "record.pcap")
	want, err := printed(t.Context(), "sniff", meshCapture, "--port=4747", "--json", "--count=5", "--write", record)
	if err != nil || strings.Count(want, `"bytes":1200`) != 5 {
		t.Fatalf("got %v\n%s", err, want)
	}
	// None of these may harm the record.
	for _, c := range []struct {
		args []string
		want string
	}{
		{nil, "name one interface or pcap file"},
		{[]string{record}, "would overwrite"},
		{[]string{"absent0"}, "neither an interface nor a file"},
		{[]string{"sniff_test.go"}, "sniff_test.go: not a pcap"},
		{[]string{meshCapture, "--port=0"}, "from 1 to 65535"},
		{[]string{meshCapture, "--mesh-key-file=absent.key"}, "absent.key"},
	} {
		_, err := printed(t.Context(), append([]string{"sniff", "--write", record}, c.args...)...)
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q: got %v, want %q", c.args, err, c.want)
		}
	}
	if got, err := printed(t.Context(), "sniff", record, "--port=4747", "--json"); err != nil || got != want {
		t.Errorf("got %v\n%s\nwant\n%s", err, got, want)
	}
}

// dataFrame is a segment on the second hop of three, with a tag of zeros.
func dataFrame() []byte {
	return slices.Concat(
		[]byte{1, 16, 0x06, 4, 1, 0, 0, 0, 7, 0, 0},
		[]byte{0, 0, 0, 0xa, 0, 0, 0, 0xb, 0, 0, 0, 0xc, 0, 0, 0, 0xd},
		[]byte{1, 0x3e, 0x80, 0xff, 0xfe, 0, 0},
		[]byte{1, 2, 3, 4, 5, 6, 7, 8, 0, 0, 0, 9, 4, 5},
		[]byte("body"), make([]byte, 8),
	)
}

func TestSightingOfASegment(t *testing.T) {
	key := sublayer.NewKey()
	s := newSighting(sniff.Datagram{
		Time: time.Unix(3723, 4000), Transmitter: []byte{2, 0, 0, 0, 0, 1}, Receiver: []byte{2, 0, 0, 0, 0, 2},
		Src: netip.MustParseAddrPort("[fe80::1]:8747"), Dst: netip.MustParseAddrPort("[fe80::2]:8747"), Payload: dataFrame(),
	}, &key)

	const wantText = "01:02:03.000004 02:00:00:00:00:01 > 02:00:00:00:00:02   60 B data 0000000a>0000000b>0000000c>0000000d " +
		"hop=1 seq=7 file=0102030405060708 chunk=9 segment=4/5 counter=1 p=0.25 D=-2 repair tag=bad"
	if s.String() != wantText {
		t.Errorf("got  %s\nwant %s", s, wantText)
	}
	const wantJSON = `{"time":"1970-01-01T01:02:03.000004Z","transmitter":"02:00:00:00:00:01","receiver":"02:00:00:00:00:02",` +
		`"src":"[fe80::1]:8747","dst":"[fe80::2]:8747","bytes":60,"frame":{"kind":"data",` +
		`"route":["0000000a","0000000b","0000000c","0000000d"],"hop":1,"seq":7,"group":true,"body_bytes":4,` +
		`"segment":{"file":"0102030405060708","chunk":9,"index":4,"count":5,"cache_counter":1,"popularity":0.25,` +
		`"deficit":-2,"file_size":0,"repair":true},"tag":"bad"}}`
	if got, err := json.Marshal(s); string(got) != wantJSON {
		t.Errorf("got  %s, %v\nwant %s", got, err, wantJSON)
	}
	s.Frame.Segment.Popularity = share(math.NaN())
	if got, err := json.Marshal(s); !bytes.Contains(got, []byte(`"popularity":null`)) {
		t.Errorf("got %s, %v", got, err)
	}
}

// oneWayConn hands over what a Layer sends, and receives nothing.
type oneWayConn struct {
	ctx  context.Context
	sent chan []byte
}

func (c oneWayConn) Read() ([]sublayer.Datagram, error) { <-c.ctx.Done(); return nil, os.ErrClosed }
func (c oneWayConn) Close() error                       { return nil }

func (c oneWayConn) Write(batch []sublayer.Datagram) int {
	for _, d := range batch {
		select {
		case c.sent <- slices.Clone(d.Data):
		case <-c.ctx.Done():
		}
	}
	return 0
}

func TestSightingOfABeaconMadeWithANewKey(t *testing.T) {
	text, _ := printed(t.Context(), "keygen")
	key, err := sublayer.ParseKey(text)
	if again, _ := printed(t.Context(), "keygen"); err != nil || again == text {
		t.Fatalf("keygen repeats itself, or %v", err)
	}
	conn := oneWayConn{t.Context(), make(chan []byte)}
	layer := sublayer.New(sublayer.Config{ID: 0xa, Key: key, Conn: conn})
	layer.SetInterfaces([]sublayer.Interface{{Index: 1, UnicastRate: 54, MulticastRate: 12}})
	layer.SendBeacon(nil)
	go layer.Run(t.Context()) //nolint:errcheck // It ends with the test.
	d := sniff.Datagram{Payload: <-conn.sent}

	other := sublayer.NewKey()
	for want, key := range map[string]*sublayer.Key{"good": &key, "bad": &other, "": nil} {
		if s := newSighting(d, key); s.Frame == nil || s.Frame.Kind != "beacon" || s.Frame.Tag != want {
			t.Errorf("got %s, want a beacon with tag %q", s, want)
		}
	}
}
