package replay

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io/fs"
	"os"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/earshot-mesh/earshot/meshcache"
)

const (
	table = "time,key,size\n0,/a,10\n1,/b,2000\n2,/a,30\n"
	squid = `1286536308.779    180 192.0.2.1 TCP_MISS/200 10 GET http://example.org/a - DIRECT/192.0.2.9 text/html
1286536309.586    921 192.0.2.1 TCP_TUNNEL/200 507 CONNECT example.org:443 - DIRECT/192.0.2.9 -
1286536310.001      0 192.0.2.2 TCP_MEM_HIT/200 2000 GET http://example.org/b - NONE/- image/png
1286536311.779     18 192.0.2.1 TCP_HIT/200 30 GET http://example.org/a - NONE/- text/html
`
	apache = `192.0.2.1 - - [01/Aug/1995:00:00:01 -0400] "GET /a HTTP/1.0" 200 10
192.0.2.1 - - [01/Aug/1995:00:00:02 -0400] "-" 408 -
192.0.2.1 - - [01/Aug/1995:00:00:02 -0400] "GET /a HTTP/1.1" 304 -
2001:db8::1 - a user [01/Aug/1995:00:00:03 -0400] "GET /\"b` + "\xe9" + ` HTTP/1.1" 200 2000 "-" "an \"agent\" 200 5"
192.0.2.1 - - [01/Aug/1995:00:00:04 -0400] "GET /a" 200 30
192.0.2.1 - - [01/Aug/19`
)

func zip(text string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = w.Write([]byte(text)) // a Buffer never fails
	w.Close()
	return b.String()
}

func TestEveryFormatReadsTheSame(t *testing.T) {
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(table)
	for name, c := range map[string]struct {
		text                string
		skipped, unreadable int
	}{
		"CSV":         {text: table},
		"no header":   {text: strings.TrimPrefix(table, "time,key,size\n")},
		"UTF-16":      {text: wide},
		"gzip":        {text: zip(wide)},
		"comments":    {text: "#Version: 1\n" + strings.Replace(table, "\n1,", "\n# a note\n#N/A,", 1)},
		"old Mac":     {text: strings.ReplaceAll(table, "\n", "\r")},
		"spreadsheet": {text: "\ufeffsep=;\r\nA trace\r\n Size ;\"KEY\";Time\r\n10;\"/a;\";0\r\n;;\r\n2000,0;/b;1\r\n30;\"/a;\";2"},
		"joined":      {text: "time,key,size\n0,/a,10\n\ufefftime,key,size\n1,/b,2000\n2,/a,30\n"},
		"Squid":       {squid, 1, 0},
		"Apache":      {apache, 2, 1},
		"sites": {text: `a.example:80 192.0.2.1 - - [x] "GET / HTTP/1.1" 200 10
b.example:80 192.0.2.1 - - [x] "GET / HTTP/1.1" 200 2000
a.example:80 192.0.2.2 - - [x] "GET / HTTP/1.1" 200 30`},
	} {
		var got Trace
		err := got.Read(strings.NewReader(c.text))
		if err != nil || !slices.Equal(got.requests, []uint32{0, 1, 0}) || !slices.Equal(got.sizes, []int64{30, 2000}) ||
			got.Skipped != c.skipped || got.Unreadable != c.unreadable {
			t.Errorf("%s: got requests %v, sizes %v, %d skipped, %d unreadable, and error %v",
				name, got.requests, got.sizes, got.Skipped, got.Unreadable, err)
		}
	}
}

func TestBadTracesAreRefused(t *testing.T) {
	for text, want := range map[string]string{
		"":                                     "neither a CSV",
		"when,what,bytes\n":                    "neither a CSV",
		table + "3,/c,-1\n":                    `line 5: "-1" is not a size`,
		table + "3,/c,1.000\n":                 "not a size",
		table + "3,/c,1,000\n":                 "has 4 fields",
		table + "3,/c\n":                       "has 2 fields",
		table + "3,,1\n":                       "key is empty",
		table + strings.Repeat("x", maxLine+1): "longer than",
		zip(table)[:len(zip(table))-12]:        "unexpected EOF",
		"\x7fELF\x02\x01\x01\x00\x00\x00":      "not UTF-8",
	} {
		if err := new(Trace).Read(strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q: got %v, want %q", text, err, want)
		}
	}
}

func run(t *Trace, name string, capacity int64) Result {
	ranking, _ := meshcache.NewRanking(name, capacity)
	return t.Run(ranking, capacity)
}

func TestRatiosWorkedByHand(t *testing.T) {
	// Two of the first three files fit at once, and the fourth never does.
	trace := &Trace{requests: []uint32{0, 0, 1, 2, 3, 0, 3, 1}, sizes: []int64{5000, 5000, 5000, 25000}}
	for name, want := range map[string]Result{"lru": {1. / 8, 1. / 16}, "lfu": {2. / 8, 2. / 16}} {
		if got := run(trace, name, 10000); got != want {
			t.Errorf("%s: got %+v, want %+v", name, got, want)
		}
	}
}

func TestLRUMatchesAnObviousTwin(t *testing.T) {
	f, err := os.Open("../../../../shared/data/traces/semicomplete-2015.csv.gz")
	if errors.Is(err, fs.ErrNotExist) {
		t.Skip("the traces are not beside this checkout")
	}
	defer f.Close()
	var trace Trace
	if err := errors.Join(err, trace.Read(f)); err != nil || trace.Requests() != 8911 {
		t.Fatalf("read %d requests: %v", trace.Requests(), err)
	}
	const capacity = 8 << 20
	var held []uint32 // the stalest first
	var used, hits int64
	for _, n := range trace.requests {
		if at := slices.Index(held, n); at >= 0 {
			held, hits = append(slices.Delete(held, at, at+1), n), hits+1
		} else if size := max(trace.sizes[n], minCharge); size <= capacity {
			for held, used = append(held, n), used+size; used > capacity; held = held[1:] {
				used -= max(trace.sizes[held[0]], minCharge)
			}
		}
	}
	if got, want := run(&trace, "lru", capacity).Hits, float64(hits)/8911; got != want {
		t.Errorf("got a hit ratio of %v, want %v", got, want)
	}
}
