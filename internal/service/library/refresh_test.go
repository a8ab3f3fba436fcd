package library_test

import (
	"io"
	"net/http"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/earshot-mesh/earshot/internal/test/nodetest"
)

// read returns what a name holds, or "" if it is not served.
func read(t *testing.T, r *nodetest.Router, name string, header http.Header) string {
	req, err := r.Client.NewRequest(t.Context(), http.MethodGet, "/files/"+name, nil)
	expect(t, err, nil)
	req.Header = header
	resp, err := r.Client.Do(req)
	if err != nil {
		return ""
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	expect(t, err, nil)
	return string(body)
}

func TestTTRAdapts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		routers := nodetest.New(t, "--name-ttr-max", "6s", "--name-ttr-step", "2s", "--name-ttr-divisor", "3").StartGrid(2, 1, 1)
		owner, reader := routers[0], routers[1]
		var got []time.Duration
		for _, version := range []string{"a", "a", "a", "a", "a", "b", "c", "c"} {
			owner.Publish("news", []byte(version))
			start := time.Now()
			_, err := reader.Library.Resolve(t.Context(), "news")
			expect(t, err, nil)
			for fresh := true; fresh; _, fresh = reader.Library.Recall("news") {
				time.Sleep(100 * time.Millisecond)
			}
			got = append(got, time.Since(start).Round(time.Second)/time.Second)
		}
		if want := []time.Duration{1, 3, 5, 6, 6, 2, 1, 3}; !slices.Equal(got, want) {
			t.Errorf("the TTRs were %d seconds, want %d", got, want)
		}
	})
}

func TestWhoAsksAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		routers := nodetest.New(t, "--name-ttr-min", "30s").StartGrid(2, 1, 1)
		owner, reader := routers[0], routers[1]
		check := func(r *nodetest.Router, header http.Header, want string) {
			t.Helper()
			if got := read(t, r, "news", header); got != want {
				t.Errorf("with %v, got %q, want %q", header, got, want)
			}
		}
		check(reader, nil, "")
		last := "first"
		owner.Publish("news", []byte(last))
		check(reader, nil, last)
		for _, header := range []http.Header{{"Cache-Control": {"no-store, No-Cache"}}, {"Cache-Control": {"max-age=0"}}, {"Pragma": {"no-cache"}}} {
			next := last + "+"
			owner.Publish("news", []byte(next))
			check(owner, nil, next)
			check(reader, nil, last)
			check(reader, header, next)
			last = next
		}

		expect(t, owner.Library.Remove(t.Context(), "news"), nil)
		check(owner, nil, "")
		time.Sleep(30 * time.Second)
		check(reader, nil, "")

		// The version that the reader recalls is gone before it has a copy.
		owner.Publish("news", []byte("brief"))
		_, err := reader.Library.Resolve(t.Context(), "news")
		expect(t, err, nil)
		expect(t, owner.Library.Remove(t.Context(), "news"), nil)
		owner.Publish("news", []byte("lasting"))
		check(reader, nil, "lasting")
	})
}
