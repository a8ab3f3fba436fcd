package main

import (
	"crypto/rand"
	"errors"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
)

// maxStem leaves room for a suffix in a file's name, which may have 255 bytes.
const maxStem = 180

// stem is what the names of a path's partial files start with.
func stem(path string) string {
	dir, name := filepath.Split(path)
	if len(name) > maxStem {
		name = strings.ToValidUTF8(name[:maxStem], "")
	}
	return dir + name + "."
}

// isSpecial reports whether a path is to be written through, and not replaced, as
// a device, a pipe or a link is.
func isSpecial(path string) bool {
	info, err := os.Lstat(path)
	return err == nil && !info.Mode().IsRegular()
}

func brokeOff(err error) bool {
	return errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, syscall.ECONNRESET)
}

// downloadBar is not drawn over a file that goes to the terminal, or to a pager.
func (c *client) downloadBar(w io.Writer, done, total int64) *progress {
	bar := c.progress(done, total)
	if f, ok := w.(*os.File); ok {
		if info, err := f.Stat(); err != nil || !info.Mode().IsRegular() {
			bar.columns = 0
		}
	}
	return bar
}

// write has fill write to the output that -o names.
func (c *client) write(output string, fill func(io.Writer) error) error {
	if output == "-" {
		return fill(c.out)
	}
	return replace(output, fill)
}

// replace leaves what was at path alone unless fill succeeds. What is special is
// simply written to.
func replace(path string, fill func(io.Writer) error) error {
	partial := stem(path) + rand.Text()[:8] + ".part" // a name that no file of the user's has
	if isSpecial(path) {
		partial = path
	}
	f, err := os.Create(partial)
	if err != nil {
		return err
	}
	err = errors.Join(fill(f), f.Close())
	if partial == path {
		return err
	}
	if err != nil {
		return errors.Join(err, os.Remove(partial))
	}
	return os.Rename(partial, path)
}

// save writes an answer's body to the output, in one go.
func (c *client) save(output string, resp *http.Response) (n int64, err error) {
	err = c.write(output, func(w io.Writer) (err error) {
		bar := c.downloadBar(w, 0, resp.ContentLength)
		defer bar.erase()
		n, err = io.Copy(io.MultiWriter(w, bar), resp.Body)
		return err
	})
	return n, err
}
