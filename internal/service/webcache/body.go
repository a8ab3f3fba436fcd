package webcache

import (
	"context"
	"errors"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/service/webcache/gateway"
)

const (
	// reopenAfter lets a download that has failed end, so that the next starts afresh.
	reopenAfter = 100 * time.Millisecond
	// A gateway that does not answer may be restarting. It is asked every resumeEvery,
	// for resumeFor.
	resumeEvery, resumeFor = 2 * time.Second, 30 * time.Second
)

// A body is a stored response's, on its way to one client. If its file fails after the
// first byte, it opens the same file again, so that the client notices nothing. It is safe
// for concurrent use.
type body struct {
	ctx    context.Context
	cancel context.CancelFunc
	opener *opener
	resume func(context.Context) gateway.Result
	// meteredBy is the gateway from whose source it has read, or 0.
	meteredBy atomic.Uint64

	mu      sync.Mutex
	answer  answer
	file    *file
	offset  int64
	end     int64 // where reading is expected to stop
	started bool  // it is too late for another answer
	// tries counts the times that the file has been opened again for failedChunk.
	tries       int
	failedChunk int64
}

func openBody(ctx context.Context, o *opener, a answer, resume func(context.Context) gateway.Result) (*body, error) {
	b := &body{opener: o, resume: resume, end: content.MaxSize}
	b.ctx, b.cancel = context.WithCancel(ctx)
	if err := b.open(a); err != nil {
		b.cancel()
		return nil, err
	}
	return b, nil
}

func (b *body) open(a answer) error {
	f, err := b.opener.open(b.ctx, a)
	if err != nil {
		return err
	}
	b.answer, b.file = a, f
	if a.result.Metered {
		b.meteredBy.Store(uint64(a.result.Router))
	}
	return nil
}

func (b *body) Size() int64 {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.file.Size()
}

func (b *body) Seek(offset int64, whence int) (int64, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	at, err := b.file.Seek(offset, whence)
	if err == nil {
		b.offset, b.end = at, content.MaxSize
	}
	return at, err
}

// Expect waits for the first byte. If that fails, the resolver finds another answer.
func (b *body) Expect(n int64) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.end = b.offset + n
	err := b.file.Expect(n)
	// The resolver does not ask again for a new file, though the failure may be another reader's.
	b.started = err == nil || (b.answer.source == fromOrigin && b.answer.entry.Resumable() && b.file.broken())
	if err != nil && b.reopen() {
		return nil
	}
	return err
}

func (b *body) Read(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for {
		n, err := b.file.Read(p)
		b.offset += int64(n)
		b.started = b.started || n > 0
		if err == nil || errors.Is(err, io.EOF) || !b.reopen() {
			return n, err
		}
	}
}

func (b *body) CopyN(w io.Writer, n int64) (written int64, _ error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	client := &watchedWriter{Writer: w}
	for {
		more, err := b.file.CopyN(client, n-written)
		written += more
		b.offset += more
		if err == nil || errors.Is(err, io.EOF) || client.failed || !b.reopen() {
			return written, err
		}
	}
}

// reopen reports whether reading can go on after a failure. It first asks the gateway to
// resume the file. If the same chunk fails again, it turns to the holders alone, since the
// gateway may have failed at a later chunk, or at another reader's. The caller holds the lock.
func (b *body) reopen() bool {
	for b.started && b.ctx.Err() == nil {
		if chunk := b.offset / content.ChunkSize; chunk != b.failedChunk {
			b.failedChunk, b.tries = chunk, 0
		}
		b.tries++
		resumable := b.answer.entry.Resumable()
		if b.tries > 2 || (!resumable && !b.file.broken()) {
			return false
		}
		b.file.Close()
		if task.Sleep(b.ctx, reopenAfter) != nil {
			return false
		}
		a := answer{finding: b.answer.finding, entry: b.answer.entry, source: fromGateway}
		a.held = false
		if resumable && b.tries == 1 {
			a.result = b.awaitGateway()
		}
		if b.open(a) != nil {
			return false
		}
		if _, err := b.file.Seek(b.offset, io.SeekStart); err != nil {
			return false
		}
		if b.file.Expect(b.end-b.offset) == nil {
			return true
		}
		if a.result.Entry == nil {
			return false // that was the holders' turn
		}
	}
	return false
}

// awaitGateway returns the gateway's answer, which has no Entry if it will not resume.
func (b *body) awaitGateway() gateway.Result {
	ctx, cancel := context.WithTimeout(b.ctx, resumeFor)
	defer cancel()
	for {
		result := b.resume(ctx)
		if result.Outcome < gateway.Unreachable || task.Sleep(ctx, resumeEvery) != nil {
			return result
		}
	}
}

// explain turns the error of a read that gave no byte into an errNoBody.
func (b *body) explain(err error) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.file.explain(err)
}

func (b *body) Close() {
	b.cancel()
	b.mu.Lock()
	defer b.mu.Unlock()
	b.file.Close()
}

// A watchedWriter tells a client that has gone from a file that has failed.
type watchedWriter struct {
	io.Writer
	failed bool
}

func (w *watchedWriter) Write(p []byte) (int, error) {
	n, err := w.Writer.Write(p)
	w.failed = err != nil
	return n, err
}
