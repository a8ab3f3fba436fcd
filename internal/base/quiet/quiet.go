// Package quiet keeps one fault from filling a router's log, which is a small ring
// in RAM, and pushing out all else.
package quiet

import (
	"bytes"
	"fmt"
	"io"
	"regexp"
	"sync"
	"time"
)

// A message is written at most burst times in each window.
const burst, window = 10, time.Minute

// maxMessages is more than the program has.
const maxMessages = 512

var message = regexp.MustCompile(`level=(INFO|WARN|ERROR) msg=("(\\.|[^"\\])*"|\S+)`)

// A Writer takes the lines of a slog.TextHandler, and leaves out those whose
// message comes too often. The next that it writes says how many. Debug lines
// were asked for, and are all written.
type Writer struct {
	to io.Writer

	mu   sync.Mutex
	seen map[string]*tally
}

type tally struct {
	since            time.Time
	written, omitted int
}

// NewWriter returns a Writer to w.
func NewWriter(w io.Writer) *Writer { return &Writer{to: w, seen: map[string]*tally{}} }

// Write takes one whole line.
func (w *Writer) Write(line []byte) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	key := string(message.Find(line))
	if key != "" && w.seen[key] == nil && len(w.seen) < maxMessages {
		w.seen[key] = new(tally)
	}
	t := w.seen[key]
	if t == nil {
		return w.to.Write(line)
	}
	if time.Since(t.since) >= window {
		t.since, t.written = time.Now(), 0
	}
	if t.written == burst {
		t.omitted++
		return len(line), nil
	}
	out := line
	t.written++
	if t.omitted > 0 {
		out, t.omitted = fmt.Appendf(nil, "%s omitted=%d\n", bytes.TrimSuffix(line, []byte("\n")), t.omitted), 0
	}
	_, err := w.to.Write(out)
	return len(line), err
}
