package main

import (
	"bytes"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
)

// A flakyRouter has one name. Its answers break off once it has sent its budget,
// and each at perAnswer if that is not 0.
type flakyRouter struct {
	mu                sync.Mutex
	versions          [][]byte
	budget, perAnswer int
	sent              int
}

func idOf(data []byte) content.ID {
	var sum content.Sum
	_, _ = sum.Write(data) // it never fails
	return sum.ID()
}

func (f *flakyRouter) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	f.mu.Lock()
	defer f.mu.Unlock()
	data := f.versions[len(f.versions)-1]
	for _, v := range f.versions {
		if r.URL.Path == "/content/"+idOf(v).String() {
			data = v
		}
	}
	whole := httptest.NewRecorder()
	whole.Header().Set("Etag", `"`+idOf(data).String()+`"`)
	http.ServeContent(whole, r, "", time.Time{}, bytes.NewReader(data))
	maps.Copy(w.Header(), whole.Header())
	w.WriteHeader(whole.Code)
	n := min(whole.Body.Len(), f.budget-f.sent)
	if f.perAnswer > 0 {
		n = min(n, f.perAnswer)
	}
	_, _ = w.Write(whole.Body.Bytes()[:n]) // net/http breaks the connection after a short body
	f.sent += n
}

func (f *flakyRouter) change(edit func()) {
	f.mu.Lock()
	defer f.mu.Unlock()
	edit()
}

func (f *flakyRouter) get(t *testing.T, want int, args ...string) string {
	t.Helper()
	server := httptest.NewServer(f)
	defer server.Close()
	var out, why bytes.Buffer
	root := rootCommand()
	root.SetOut(&out)
	root.SetErr(&why)
	root.SetArgs(append([]string{"get", "film", "--server", server.URL}, args...))
	if code := execute(root); code != want || strings.Contains(why.String(), eraseLine) {
		t.Fatalf("it exited with %d, not %d: %q", code, want, &why)
	}
	return out.String()
}

var filmOne, filmTwo = bytes.Repeat([]byte("1234"), 50_000), bytes.Repeat([]byte("abcd"), 50_000)

func TestGetResumes(t *testing.T) {
	const cut = 70_000
	write := func(data []byte) func(*flakyRouter, string) error {
		return func(_ *flakyRouter, partial string) error { return os.WriteFile(partial, data, 0o600) }
	}
	for name, c := range map[string]struct {
		between func(f *flakyRouter, partial string) error
		want    []byte
		resumed int
	}{
		"as it was left": {func(*flakyRouter, string) error { return nil }, filmOne, cut - 1},
		"a new version":  {func(f *flakyRouter, _ string) error { f.versions = append(f.versions, filmTwo); return nil }, filmTwo, 0},
		"damaged":        {write(filmTwo[:cut]), filmOne, 0},
		"whole":          {write(filmOne), filmOne, len(filmOne) - 1},
		"too long":       {write(bytes.Repeat(filmOne, 2)), filmOne, 0},
	} {
		t.Run(name, func(t *testing.T) {
			f, dir := &flakyRouter{versions: [][]byte{filmOne}, budget: cut}, t.TempDir()
			output := filepath.Join(dir, strings.Repeat("[é]", 60))
			if err := os.WriteFile(output, []byte("old"), 0o600); err != nil {
				t.Fatal(err)
			}
			f.get(t, exitUnavailable, "-o", output)
			if got, _ := os.ReadFile(output); string(got) != "old" {
				t.Errorf("a failure left %d bytes in the output", len(got))
			}
			f.change(func() {
				f.budget, f.sent = 1<<30, 0
				if c.between(f, partialPath(output, idOf(filmOne))) != nil {
					t.Error("cannot write the partial file")
				}
			})
			result := f.get(t, 0, "-o", output, "--json")
			got, _ := os.ReadFile(output)
			left, _ := os.ReadDir(dir)
			if !bytes.Equal(got, c.want) || len(left) != 1 || !strings.Contains(result, fmt.Sprintf(`"resumed":%d}`, c.resumed)) {
				t.Errorf("got %d bytes, the files %v, and %s", len(got), left, result)
			}
			if c.resumed > 0 && f.sent != len(c.want)-c.resumed {
				t.Errorf("%d bytes were sent", f.sent)
			}
		})
	}
}

// onWrite is a writer that tells of each write.
type onWrite func([]byte)

func (w onWrite) Write(p []byte) (int, error) { w(p); return len(p), nil }

func TestAStreamKeepsToItsVersion(t *testing.T) {
	f := &flakyRouter{versions: [][]byte{filmOne}, budget: 1 << 30, perAnswer: 60_000}
	server := httptest.NewServer(f)
	defer server.Close()
	var got []byte
	root := rootCommand()
	root.SetErr(io.Discard)
	root.SetOut(onWrite(func(p []byte) {
		got = append(got, p...)
		f.change(func() { f.versions = [][]byte{filmOne, filmTwo} })
	}))
	root.SetArgs([]string{"get", "film", "--server", server.URL})
	if code := execute(root); code != 0 || !bytes.Equal(got, filmOne) {
		t.Errorf("it exited with %d, after %d bytes", code, len(got))
	}
}

func TestOneDownloadAtATime(t *testing.T) {
	output := filepath.Join(t.TempDir(), "film")
	other, err := openPartial(partialPath(output, idOf(filmOne)))
	if err != nil {
		t.Fatal(err)
	}
	defer other.Close()
	(&flakyRouter{versions: [][]byte{filmOne}, budget: 1 << 30}).get(t, exitFailed, "-o", output)
}
