// Package httpfile answers an HTTP request with a file that may still be on its
// way, and may never arrive.
package httpfile

import (
	"bytes"
	"errors"
	"io"
	"maps"
	"net/http"
	"strconv"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
)

// lookAhead is how much of an answer with several ranges is in hand before its
// header is sent.
const lookAhead = 16 << 10

// A File is what package transfer's Reader offers.
type File interface {
	io.ReadSeeker
	Size() int64
	Expect(n int64) error
	CopyN(w io.Writer, n int64) (int64, error)
}

// Serve is http.ServeContent, with its ranges and conditions, except that it
// sends no header until the first byte is in hand. If that cannot be had, it
// writes nothing and returns why. A later failure breaks the connection, so that
// the client cannot take a part for the whole.
func Serve(w http.ResponseWriter, r *http.Request, file File, header http.Header, modified time.Time) error {
	out := &response{to: w, header: header, file: file, head: r.Method == http.MethodHead}
	if file.Size() == content.UnknownSize {
		out.WriteHeader(http.StatusOK)
		if !out.head {
			_, _ = out.ReadFrom(&io.LimitedReader{R: file, N: content.MaxSize}) // out keeps the error
		}
	} else {
		http.ServeContent(out, r, "", modified, file)
	}
	if out.broken {
		panic(http.ErrAbortHandler)
	}
	return out.refused
}

// A response stands between http.ServeContent and the client, and holds the header back
// until the first byte is in hand.
type response struct {
	to     http.ResponseWriter
	header http.Header
	file   File
	head   bool

	parts   bool  // the header of an answer with several ranges has yet to be sent
	refused error // why the first byte could not be had
	broken  bool  // a later byte could not be had, or could not be sent
}

func (w *response) Header() http.Header { return w.header }

func (w *response) WriteHeader(status int) {
	hasFile := status == http.StatusOK || status == http.StatusPartialContent
	if hasFile && !w.head {
		w.parts = status == http.StatusPartialContent && w.header.Get("Content-Range") == ""
		if w.parts {
			return
		}
		length, err := strconv.ParseInt(w.header.Get("Content-Length"), 10, 64)
		if err != nil {
			length = content.MaxSize
		}
		w.refused = w.file.Expect(length)
		if w.refused != nil {
			return
		}
	}
	w.send(status)
}

func (w *response) send(status int) {
	maps.Copy(w.to.Header(), w.header)
	w.to.WriteHeader(status)
}

func (w *response) Write(p []byte) (int, error) {
	if w.refused != nil {
		return 0, w.refused
	}
	return w.to.Write(p)
}

// ReadFrom is how http.ServeContent sends the body.
func (w *response) ReadFrom(body io.Reader) (n int64, err error) {
	if w.parts {
		var start []byte
		start, w.refused = io.ReadAll(io.LimitReader(body, lookAhead))
		if w.refused == nil {
			w.send(http.StatusPartialContent)
		}
		body = io.MultiReader(bytes.NewReader(start), body)
	}
	if w.refused != nil {
		return 0, w.refused
	}
	if part, ok := body.(*io.LimitedReader); ok && part.R == w.file {
		n, err = w.file.CopyN(w.to, part.N)
	} else {
		n, err = io.Copy(w.to, body)
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	w.broken = err != nil
	return n, err
}
