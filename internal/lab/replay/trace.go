package replay

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"iter"
	"strings"

	"github.com/earshot-mesh/earshot/internal/base/textfile"
)

// Limits of a trace.
const (
	maxRequests = 100_000_000
	maxFiles    = 5_000_000
	maxLine     = 1 << 20
	// maxPreamble is how many lines, such as a title, may come before the first
	// that shows the format.
	maxPreamble = 20
)

// A Trace is a sequence of requests. Each file has the largest size that was seen
// for it, since logs also record transfers that broke off. The zero value is empty.
type Trace struct {
	// Skipped counts the lines of logs that are no successful GET, and Unreadable
	// those that are not in the log's format.
	Skipped, Unreadable int

	requests []uint32 // indexes of sizes
	sizes    []int64
	numbers  map[[sha256.Size]byte]uint32
}

// Requests is the number of requests.
func (t *Trace) Requests() int { return len(t.requests) }

// Files returns the number of distinct files, and the cache that would hold them all.
func (t *Trace) Files() (count int, bytes int64) {
	for _, size := range t.sizes {
		bytes += max(size, minCharge)
	}
	return len(t.sizes), bytes
}

// Read appends the requests in a CSV file, or in a Squid or Apache access log, any
// of which may be gzipped.
func (t *Trace) Read(r io.Reader) error {
	text, err := unwrap(r)
	if err != nil {
		return err
	}
	lines := bufio.NewScanner(text)
	lines.Buffer(nil, maxLine)
	var parse format
	for number := 1; lines.Scan(); number++ {
		line := strings.Trim(lines.Text(), "\ufeff\x1a \r")
		if strings.Trim(line, `,;|"`+"\t") == "" || strings.HasPrefix(line, "# ") {
			continue
		}
		if parse == nil {
			parse = detect(line)
			if parse == nil && number > maxPreamble {
				break
			} else if parse == nil {
				continue
			}
		}
		if err := t.add(parse(line)); err != nil && lines.Err() == nil {
			return fmt.Errorf("line %d: %w", number, err)
		}
	}
	switch err := lines.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return fmt.Errorf("a line is longer than %d bytes, so this is no trace", maxLine)
	case err != nil:
		return err
	case parse == nil:
		return errors.New("this is neither a CSV file with the columns time,key,size nor a Squid or Apache access log")
	}
	return nil
}

// unwrap undoes gzip and UTF-16. Keys are only compared, so in any other encoding
// they may stay as they are: real logs hold whatever bytes their clients sent.
func unwrap(r io.Reader) (io.Reader, error) {
	const sample = 4096
	buffered := bufio.NewReaderSize(r, sample)
	start, _ := buffered.Peek(sample) // reading meets any error again
	if bytes.HasPrefix(start, []byte{0x1f, 0x8b}) {
		unzipped, err := gzip.NewReader(buffered)
		if err != nil {
			return nil, err
		}
		buffered = bufio.NewReaderSize(unzipped, sample)
		start, _ = buffered.Peek(sample)
	}
	if bytes.Contains(start, []byte{0}) || !bytes.Contains(start, []byte{'\n'}) {
		return textfile.NewReader(buffered), nil
	}
	return buffered, nil
}

func (t *Trace) add(key string, size int64, err error) error {
	switch {
	case errors.Is(err, errHeader):
		return nil
	case errors.Is(err, errSkipped):
		t.Skipped++
		return nil
	case errors.Is(err, errUnreadable):
		t.Unreadable++
		return nil
	case err != nil:
		return err
	case len(t.requests) == maxRequests || len(t.sizes) == maxFiles:
		return fmt.Errorf("a trace may have up to %d requests for %d files", maxRequests, maxFiles)
	case t.numbers == nil:
		t.numbers = map[[sha256.Size]byte]uint32{}
	}
	digest := sha256.Sum256([]byte(key))
	n, seen := t.numbers[digest]
	if !seen {
		n = uint32(len(t.sizes))
		t.numbers[digest], t.sizes = n, append(t.sizes, 0)
	}
	t.requests, t.sizes[n] = append(t.requests, n), max(t.sizes[n], size)
	return nil
}

// All yields each request's file, by number, and that file's size.
func (t *Trace) All() iter.Seq2[int, int64] {
	return func(yield func(int, int64) bool) {
		for _, file := range t.requests {
			if !yield(int(file), t.sizes[file]) {
				return
			}
		}
	}
}
