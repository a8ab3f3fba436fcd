package rules

import (
	"bufio"
	"bytes"
	"net/http"
	"net/textproto"
	"strings"
	"testing"
	"time"
)

// header reads fields that are separated by "|".
func header(text string) http.Header {
	h, _ := textproto.NewReader(bufio.NewReader(strings.NewReader(strings.ReplaceAll(text, "|", "\n") + "\n\n"))).ReadMIMEHeader()
	return http.Header(h)
}

const (
	noon = "Wed, 01 Jan 2020 12:00:00 GMT"
	one  = "Wed, 01 Jan 2020 13:00:00 GMT"
)

func TestStorable(t *testing.T) {
	for _, c := range []struct {
		request  string
		status   int
		response string
		want     bool
	}{
		{"", 200, "", true},
		{"", 302, "", false},
		{"", 302, "Cache-Control: max-age=5", true},
		{"", 429, "Cache-Control: max-age=5", false},
		{"", 599, "Cache-Control: max-age=5, must-understand", false},
		{"", 200, "Cache-Control: max-age=5|Cache-Control: No-Store", false},
		{"", 200, `Cache-Control: max-age=5, private="X"`, false},
		{"", 200, `Cache-Control: x="a, private"`, true},
		{"", 200, "Cache-Control: public|Set-Cookie: a=b", false},
		{"", 200, "Vary: Foo, *", false},
		{"", 200, "Cache-Control: public|Vary: cookie", false},
		{"Cache-Control: no-store", 200, "Cache-Control: public", false},
		{"Authorization: x", 200, "Cache-Control: max-age=5", false},
		{"Authorization: x", 200, "Cache-Control: s-maxage=5", true},
		{"Cookie: a=b", 200, `Etag: "a"`, false},
		{"X-Api-Key: a", 200, `Etag: "a"`, false},
		{"Cookie: a=b", 200, "Cache-Control: max-age=5", true},
	} {
		if got := Storable(header(c.request), c.status, header(c.response)); got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func TestLifetime(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"Cache-Control: max-age=0060":                                 time.Minute,
		"Cache-Control: max-age=99999999999999999999":                 Forever,
		"Cache-Control: max-age=-1":                                   0,
		"Cache-Control: max-age=60, s-maxage=1":                       time.Second,
		"Cache-Control: max-age=60, no-cache":                         0,
		`Cache-Control: x="\", max-age=60", max-age="1"`:              time.Second,
		"Cache-Control: max-age=1|Date: " + noon + "|Expires: " + one: time.Second,
		"Date: " + noon + "|Expires: " + one:                          time.Hour,
		"Date: " + noon + "|Expires: 0":                               0,
		"Expires: " + one:                                             0, // with no Date and no clock
	} {
		if got, stated := Lifetime(header(text), time.Time{}); got != want || !stated {
			t.Errorf("%s: got %v, %v; want %v", text, got, stated, want)
		}
	}
	if got := Heuristic(header("Date: "+one+"|Last-Modified: "+noon), time.Hour); got != 6*time.Minute {
		t.Errorf("a file that is an hour old is fresh for %v", got)
	}
}

func TestInitialAge(t *testing.T) {
	later, _ := http.ParseTime(one)
	for _, c := range []struct {
		response string
		now      time.Time
		want     time.Duration
	}{
		{"Age: 9", time.Time{}, 10 * time.Second},
		{"Age: 9.0", time.Time{}, Forever},
		{"Age: 0|Age: 0", time.Time{}, Forever},
		{"Date: " + noon, time.Time{}, time.Second},
		{"Date: " + noon, later, time.Hour},
	} {
		if got := InitialAge(header(c.response), time.Second, c.now); got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func TestSatisfies(t *testing.T) {
	for _, c := range []struct {
		request, response string
		age               time.Duration
		want              bool
	}{
		{"", "", 59, true},
		{"", "", 60, false},
		{"Cache-Control: max-age=0", "", 0, false},
		{"Cache-Control: max-age=20", "", 10, true},
		{"Pragma: no-cache", "", 10, false},
		{"Cache-Control: min-fresh=55", "", 10, false},
		{"Cache-Control: max-stale", "", 999, true},
		{"Cache-Control: max-stale=10", "", 71, false},
		{"Cache-Control: max-stale", "Cache-Control: proxy-revalidate", 61, false},
	} {
		s := Stored{Header: header(c.response), Age: c.age * time.Second, Lifetime: time.Minute} //nolint:durationcheck // age is a count
		if got := s.Satisfies(header(c.request)); got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func TestSelectorTellsAbsentFromEmpty(t *testing.T) {
	vary := header("Vary: a, B")
	same := func(a, b string) bool { return bytes.Equal(Selector(header(a), vary), Selector(header(b), vary)) }
	if same("A:", "") || same("A: 1", "B: 1") || !same("A: 1, 2|C: 1", "A: 1|A: 2|C: 2") {
		t.Error("requests are matched wrongly")
	}
}

func TestStrongValidator(t *testing.T) {
	for text, want := range map[string]string{
		`Etag: "a"`: `"a"`,
		`Etag: W/"a"|Date: ` + one + "|Last-Modified: " + noon: "",
		"Date: " + one + "|Last-Modified: " + noon:             noon,
		"Date: " + noon + "|Last-Modified: " + noon:            "",
	} {
		if got := StrongValidator(header(text)); got != want {
			t.Errorf("%s: got %q", text, got)
		}
	}
}
