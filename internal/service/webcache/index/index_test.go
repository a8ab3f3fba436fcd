package index

import (
	"crypto/ed25519"
	"errors"
	"log/slog"
	"net/http"
	"reflect"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/cbor"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/meshcache"
)

func TestElapsed(t *testing.T) {
	const gateway, rebooted, self = 1, 2, 3
	const year = 365 * 24 * 3600e3
	then := Stamp{Boot: gateway, Uptime: 100e3}
	heard := reading{Stamp{Boot: gateway, Uptime: 130e3}, Stamp{Boot: self, Uptime: 5e3}}
	for name, c := range map[string]struct {
		then, now Stamp
		reading   reading
		want      time.Duration // negative if it cannot be told
	}{
		"our own, though the wall clock jumped": {Stamp{Boot: self, Uptime: 1e3, Wall: year}, Stamp{Boot: self, Uptime: 3e3, Wall: 9 * year}, reading{}, 2 * time.Second},
		"by the gateway's clock":                {then, Stamp{Boot: self, Uptime: 15e3}, heard, 40 * time.Second},
		"by NTP":                                {Stamp{Boot: gateway, Wall: year}, Stamp{Boot: self, Wall: year + 7e3}, reading{}, 7 * time.Second},
		"only we have NTP":                      {then, Stamp{Boot: self, Wall: year}, reading{}, -1},
		"the gateway has rebooted":              {then, Stamp{Boot: self}, reading{Stamp{Boot: rebooted, Uptime: 900e3}, Stamp{Boot: self}}, -1},
		"from the future":                       {Stamp{Boot: gateway, Wall: 2 * year}, Stamp{Boot: self, Wall: year}, reading{}, -1},
	} {
		if got, known := elapsed(c.then, c.now, c.reading); known != (c.want >= 0) || known && got != c.want {
			t.Errorf("%s: got %v, %v; want %v", name, got, known, c.want)
		}
	}
}

func sign(r Response) directory.Signed {
	record := directory.Record{Key: Key(string(r.URL)), Size: 256 << 10, Version: 1, Web: cbor.Encode(r)}
	return record.Sign(ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)))
}

func TestRecordIsSmallAndExact(t *testing.T) {
	r := Response{
		URL: []byte("http://downloads.example.org/files/123"), Status: 200, Lifetime: 3600e3, Validated: Stamp{Boot: 1 << 63, Uptime: 1e9, Wall: 2e12},
		Fields: Header{
			"Cache-Control": {"max-age=3600"}, "Content-Type": {"application/octet-stream"}, "Date": {"Wed, 01 Jan 2020 12:00:00 GMT"},
			"Etag": {`"5e0c8a40-40000"`}, "X-Two": {"Latin-1 \xfc", ""},
		},
	}
	s := sign(r)
	if e, err := Decode(s); err != nil || !reflect.DeepEqual(e.Response, r) || len(s) > 400 {
		t.Errorf("%d bytes decode to %+v, %v", len(s), e, err)
	}
}

func TestImpossibleRecordsAreRefused(t *testing.T) {
	for name, r := range map[string]Response{
		"status":       {Status: 99, Fields: Header{}},
		"age":          {Status: 200, Fields: Header{}, Age: -1},
		"split header": {Status: 200, Fields: Header{"A": {"b\r\nC: d"}}},
		"large header": {Status: 200, Fields: Header(http.Header{"A": {strings.Repeat("a", MaxHeader)}})},
	} {
		if _, err := Decode(sign(r)); err == nil {
			t.Errorf("a record with a bad %s was taken", name)
		}
	}
	if _, err := Decode(sign(Response{Status: 200, Fields: Header{}})); err != nil {
		t.Errorf("a response with no fields: %v", err)
	}
}

func TestTheKernelsClockRunsOnThroughARestart(t *testing.T) {
	before := KernelClock([]byte("a"))()
	after, another := KernelClock([]byte("a"))(), KernelClock([]byte("b"))()
	before.Wall, after.Wall = 0, 0
	if _, known := elapsed(before, after, reading{}); !known || another.Boot == after.Boot {
		t.Errorf("one router's stamps are %+v and %+v, and another's is %+v", before, after, another)
	}
}

// A failingStore is a disk that cannot be read.
type failingStore struct{ Store }

func (failingStore) Record(string) (meshcache.Record, error) { return meshcache.Record{}, syscall.EIO }

func TestAFailingDiskIsNotTakenForAnEmptyOne(t *testing.T) {
	var log strings.Builder
	x := New(Config{Key: ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)), Store: failingStore{}, Log: slog.New(slog.NewTextHandler(&log, nil))})
	const url = "http://a/"
	if e := x.Get(Key(url)); e != nil || !strings.Contains(log.String(), syscall.EIO.Error()) {
		t.Errorf("Get gave %v, and logged %q", e, log.String())
	}
	_, pinned := x.Pinned(url)
	kept := x.Keep(x.Sign(Key(url), content.ID{1}, 1, &Response{URL: []byte(url), Status: 200, Fields: Header{}}), nil)
	_, withdrawn := x.Withdraw(Key(url))
	for name, err := range map[string]error{"Pinned": pinned, "Keep": kept, "Withdraw": withdrawn} {
		if !errors.Is(err, syscall.EIO) {
			t.Errorf("%s gave %v", name, err)
		}
	}
}
