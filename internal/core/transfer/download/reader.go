package download

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/transfer/fetch"
)

// A Reader reads one file from wherever its chunks are, and returns no byte that
// has not been verified. It is safe for concurrent use.
type Reader struct {
	ctx    context.Context
	cancel context.CancelFunc

	mu     sync.Mutex
	cursor *Cursor
	offset int64
	chunk  uint32
	data   []byte // of that chunk, or nil
}

// NewReader returns a Reader that works until ctx ends. Closing it closes the Cursor.
func NewReader(ctx context.Context, c *Cursor) *Reader {
	r := &Reader{cursor: c}
	r.ctx, r.cancel = context.WithCancel(ctx)
	return r
}

// Size is content.UnknownSize until the end of such a stream has been read.
func (r *Reader) Size() int64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.cursor.size
}

// Seek implements io.Seeker.
func (r *Reader) Seek(offset int64, whence int) (int64, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case whence == io.SeekCurrent:
		offset += r.offset
	case whence == io.SeekEnd && r.cursor.size == content.UnknownSize:
		return 0, errors.New("the file's size is not known yet")
	case whence == io.SeekEnd:
		offset += r.cursor.size
	}
	if offset < 0 || offset > content.MaxSize {
		return 0, fmt.Errorf("no file has an offset %d", offset)
	}
	r.offset, r.cursor.end = offset, content.MaxChunks
	return offset, nil
}

// Expect says that the next n bytes will be read, so that no more are fetched. It
// waits for the first of them, so that failure shows before an answer is begun.
func (r *Reader) Expect(n int64) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.cursor.end = content.Chunks(min(r.offset+min(n, content.MaxSize), content.MaxSize))
	if _, err := r.peek(); !errors.Is(err, io.EOF) {
		return err
	}
	return nil
}

// Read implements io.Reader.
func (r *Reader) Read(p []byte) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	data, err := r.peek()
	n := copy(p, data)
	r.offset += int64(n)
	return n, err
}

// CopyN is io.CopyN without the copy: it writes straight from each block.
func (r *Reader) CopyN(w io.Writer, n int64) (written int64, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for written < n && err == nil {
		var data []byte
		data, err = r.peek()
		if err == nil {
			var more int
			more, err = w.Write(data[:min(int64(len(data)), n-written)])
			written, r.offset = written+int64(more), r.offset+int64(more)
		}
	}
	return written, err
}

// Block returns a chunk with its proof, valid until the next call. It may settle
// the file's Size.
func (r *Reader) Block(chunk uint32) (content.Block, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.data = nil // it may lie in the buffer that is about to be used
	b, err := r.cursor.block(r.ctx, chunk)
	if err == nil {
		r.cursor.size = b.FileSize(chunk)
	}
	return b, err
}

// peek returns the rest of the chunk at the offset.
func (r *Reader) peek() ([]byte, error) {
	// Even an empty file's size is believed only on its proof.
	chunk := uint32(r.offset / content.ChunkSize)
	if r.cursor.size != content.UnknownSize && r.offset >= max(r.cursor.size, 1) {
		return nil, io.EOF
	}
	if r.data == nil || chunk != r.chunk {
		r.data = nil
		b, err := r.cursor.block(r.ctx, chunk)
		if err != nil {
			return nil, err
		}
		if size := b.FileSize(chunk); r.cursor.size == content.UnknownSize {
			r.cursor.size = size
		} else if size != r.cursor.size && size != content.UnknownSize {
			return nil, fmt.Errorf("%w: it was said to have %d bytes, but has %d", fetch.ErrUnavailable, r.cursor.size, size)
		}
		r.chunk, r.data = chunk, b.Data()
	}
	if at := int(r.offset % content.ChunkSize); at < len(r.data) {
		return r.data[at:], nil
	}
	return nil, io.EOF
}

// Close ends any call that waits, and this reader's part in the download.
func (r *Reader) Close() error {
	r.cancel()
	r.mu.Lock()
	defer r.mu.Unlock()
	r.cursor.Close()
	r.data = nil
	return nil
}
