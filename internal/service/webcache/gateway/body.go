package gateway

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
)

// These failures say nothing about the file, and may pass.
var (
	errBrokeOff   = errors.New("the origin broke off")
	errOutOfReach = errors.New("the origin is out of reach")
)

func mayPass(err error) bool { return errors.Is(err, errBrokeOff) || errors.Is(err, errOutOfReach) }

type buffer = [content.ChunkSize]byte

var buffers = sync.Pool{New: func() any { return new(buffer) }}

// A body is a response's, read a chunk at a time.
type body struct {
	exchange
	extent
	reader *bufio.Reader
	tally  *atomic.Int64 // its file's
}

// newBody buffers next to nothing: it needs only to see whether more is coming.
func newBody(x exchange, e extent, tally *atomic.Int64) *body {
	return &body{x, e, bufio.NewReaderSize(x.Body, 16), tally}
}

// endsWith reports whether the body should have nothing after a chunk.
func (b *body) endsWith(chunk uint32) bool { return chunk+1 == b.end }

// read returns the next chunk, which has that number, and whether it is the file's last.
func (b *body) read(ctx context.Context, buf *buffer, chunk uint32) (data []byte, last bool, err error) {
	defer context.AfterFunc(ctx, b.cancel)()
	defer time.AfterFunc(stallAfter, b.cancel).Stop()
	sizeKnown := b.size != content.UnknownSize
	want := len(buf)
	if sizeKnown {
		want = int(min(b.size-int64(chunk)*content.ChunkSize, content.ChunkSize))
	}
	// io.ReadFull would not tell a body that ends from one that is cut short.
	n := 0
	for n < want && err == nil {
		var more int
		more, err = b.reader.Read(buf[n:want])
		n += more
	}
	b.fetched.Add(int64(n))
	b.tally.Add(int64(n))
	mayEnd := b.endsWith(chunk) || !sizeKnown
	if err == nil && mayEnd {
		_, err = b.reader.Peek(1)
	}
	ended := errors.Is(err, io.EOF)
	switch {
	case err != nil && !ended:
		return nil, false, fmt.Errorf("%w: %w", errBrokeOff, err)
	case b.endsWith(chunk) && !ended:
		return nil, false, errors.New("the origin sent more than it announced, or than a file may hold")
	case !sizeKnown:
		return buf[:n], ended, nil
	case n < want:
		return nil, false, fmt.Errorf("%w: %w", errBrokeOff, io.ErrUnexpectedEOF)
	}
	return buf[:n], chunk+1 == content.Chunks(b.size), nil
}
