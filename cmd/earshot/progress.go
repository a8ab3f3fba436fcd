package main

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

const (
	redrawEvery = 200 * time.Millisecond
	barWidth    = 24
	eraseLine   = "\r\x1b[K"
)

// A progress is a bar that counts the bytes written to it. It is drawn on a
// terminal only.
type progress struct {
	out     io.Writer
	columns int // 0 if it is not drawn

	mu           sync.Mutex
	done, total  int64
	before       int64 // what was done at the start
	began, drawn time.Time
}

// columnsOf returns the width of a terminal, or 0 if w is none.
func columnsOf(w io.Writer) int {
	f, ok := w.(*os.File)
	if !ok || os.Getenv("TERM") == "dumb" {
		return 0
	}
	window, err := unix.IoctlGetWinsize(int(f.Fd()), unix.TIOCGWINSZ)
	if err != nil {
		return 0
	} else if window.Col == 0 { // as on a serial console
		return 80
	}
	return int(window.Col)
}

// progress starts a bar, which the caller must erase. The total is -1 if unknown.
func (c *client) progress(done, total int64) *progress {
	p := &progress{out: c.err, done: done, before: done, total: total, began: time.Now()}
	if !c.json {
		p.columns = columnsOf(c.err)
	}
	return p
}

func (p *progress) Write(b []byte) (int, error) {
	p.add(int64(len(b)))
	return len(b), nil
}

func (p *progress) add(n int64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.done += n
	if p.columns > 0 && time.Since(p.drawn) >= redrawEvery {
		p.drawn = time.Now()
		line := p.line(p.drawn.Sub(p.began))
		fmt.Fprint(p.out, eraseLine, line[:min(len(line), p.columns-1)])
	}
}

func (p *progress) line(took time.Duration) string {
	line := size(p.done)
	if p.total > 0 {
		share := min(float64(p.done)/float64(p.total), 1)
		line = fmt.Sprintf("[%-*s] %3d%%  %s of %s", barWidth, strings.Repeat("#", int(share*barWidth)), int(100*share), line, size(p.total))
	}
	if rate := float64(p.done-p.before) / took.Seconds(); took >= time.Second && rate >= 1 {
		line += "  " + size(int64(rate)) + "/s"
		if p.total > p.done {
			line += fmt.Sprintf("  %v left", time.Duration(float64(p.total-p.done)/rate)*time.Second)
		}
	}
	return line
}

// erase clears the bar's line. More bytes bring it back.
func (p *progress) erase() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.drawn.IsZero() {
		fmt.Fprint(p.out, eraseLine)
	}
}
