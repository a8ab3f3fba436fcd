package httpfile

import (
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"
)

var errGone = errors.New("the holder has gone")

// A failing file fails after its first byte, or before it.
type failing struct {
	*strings.Reader
	atOnce error
}

func (f failing) Expect(int64) error { return f.atOnce }

func (f failing) Read(p []byte) (int, error) {
	if f.atOnce != nil {
		return 0, f.atOnce
	}
	return f.Reader.Read(p)
}

func (f failing) CopyN(w io.Writer, _ int64) (int64, error) {
	n, _ := io.CopyN(w, f, 1)
	return n, errGone
}

func serve(w http.ResponseWriter, atOnce error, ranges ...string) error {
	r := &http.Request{Method: http.MethodGet, Header: http.Header{"Range": ranges}}
	return Serve(w, r, failing{strings.NewReader("text"), atOnce}, http.Header{"Content-Type": {"text/plain"}}, time.Time{})
}

func TestAnEarlyFailureWritesNothing(t *testing.T) {
	for _, ranges := range []string{"", "bytes=1-2", "bytes=0-0,2-3"} {
		w := httptest.NewRecorder()
		if err := serve(w, errGone, ranges); !errors.Is(err, errGone) || len(w.Header())+w.Body.Len() > 0 {
			t.Errorf("%q: got %v, %v and %q", ranges, err, w.Header(), w.Body)
		}
	}
}

func TestALateFailureBreaksTheConnection(t *testing.T) {
	defer func() {
		if err, _ := recover().(error); !errors.Is(err, http.ErrAbortHandler) {
			t.Errorf("got %v", err)
		}
	}()
	t.Errorf("Serve returned %v", serve(httptest.NewRecorder(), nil))
}
