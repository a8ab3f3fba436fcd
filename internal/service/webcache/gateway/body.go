package gateway

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/service/webcache/rules"
)

var errBrokeOff = errors.New("the origin broke off")

type buffer = [content.ChunkSize]byte

var buffers = sync.Pool{New: func() any { return new(buffer) }}

// A body is a response's, read a chunk at a time.
type body struct {
	exchange
	reader *bufio.Reader
}

// newBody buffers next to nothing: it needs only to see whether more is coming.
func newBody(x exchange) *body { return &body{x, bufio.NewReaderSize(x.Body, 16)} }

// read returns a chunk of a file of a size, and whether it is the file's last.
// Final says that the body should end with it.
func (b *body) read(ctx context.Context, buf *buffer, chunk uint32, size int64, final bool) (data []byte, last bool, err error) {
	defer context.AfterFunc(ctx, b.cancel)()
	defer time.AfterFunc(stallAfter, b.cancel).Stop()
	want := len(buf)
	if size != content.UnknownSize {
		want = int(min(size-int64(chunk)*content.ChunkSize, content.ChunkSize))
	}
	// io.ReadFull would not tell a body that ends from one that is cut short.
	n := 0
	for n < want && err == nil {
		var more int
		more, err = b.reader.Read(buf[n:want])
		n += more
	}
	if err == nil && (final || size == content.UnknownSize) {
		_, err = b.reader.Peek(1)
	}
	ended := errors.Is(err, io.EOF)
	switch {
	case err != nil && !ended:
		return buf[:n], false, fmt.Errorf("%w: %w", errBrokeOff, err)
	case final && !ended:
		return buf[:n], false, errors.New("the origin sent more than it announced, or than a file may hold")
	case size == content.UnknownSize:
		return buf[:n], ended, nil
	case n < want:
		return buf[:n], false, fmt.Errorf("%w: %w", errBrokeOff, io.ErrUnexpectedEOF)
	}
	return buf[:n], chunk+1 == content.Chunks(size), nil
}

func setRange(h http.Header, first, chunks uint32) {
	h.Set("Range", fmt.Sprintf("bytes=%d-%d", int64(first)*content.ChunkSize, int64(first+chunks)*content.ChunkSize-1))
}

// open asks the origin for the body again. A range is believed on its strong
// validator. Without one the cursor starts over, and the digests vouch for it.
func (c *cursor) open(ctx context.Context) error {
	stored, h := http.Header(c.stored.Fields), c.asked.Clone()
	c.mu.Lock()
	ranged := c.seekable
	c.mu.Unlock()
	if ranged {
		c.span = min(2*c.span, lastSpan)
		setRange(h, c.next, c.span)
		h.Set("If-Range", rules.StrongValidator(stored))
	}
	x, err := c.get(ctx, c.target, h)
	if err != nil {
		return err
	}
	c.body = newBody(x)
	first, end, size, ok := extent(x.Response)
	partial := ranged && x.StatusCode == http.StatusPartialContent
	switch {
	case !partial && x.StatusCode != c.stored.Status:
		return fmt.Errorf("the origin now answers %d", x.StatusCode)
	case size != c.size, slices.ContainsFunc([]string{"Etag", "Last-Modified", "Content-Encoding"}, func(name string) bool {
		// A 206 need not repeat what its If-Range has vouched for.
		return x.Header.Get(name) != stored.Get(name) && (!partial || x.Header[name] != nil)
	}):
		return errChanged
	case !ok, partial && first != c.next:
		return errors.New("the origin sent another range than it was asked for")
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.next, c.end, c.seekable = first, end, c.seekable && partial
	return nil
}
