package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/filelock"
)

// errDamaged means that a partial file is not the start of the file that it names.
var errDamaged = errors.New("what was downloaded earlier is damaged")

// partialPath has the id in it, so that one version is never continued with another.
func partialPath(output string, id content.ID) string { return stem(output) + id.String() + ".part" }

// leftOver returns what an earlier run left of an output, if anything.
func leftOver(output string) download {
	dir, start := filepath.Split(stem(output))
	items, _ := os.ReadDir(dir + ".") // a folder that cannot be listed may still be written to
	for _, item := range items {
		id, err := content.ParseID(strings.TrimSuffix(strings.TrimPrefix(item.Name(), start), ".part"))
		if err != nil || dir+item.Name() != partialPath(output, id) {
			continue
		}
		if info, err := item.Info(); err == nil && info.Mode().IsRegular() {
			// The last byte is fetched again, so that even a whole file leaves a range to ask for.
			kept := max(info.Size()-1, 0)
			return download{ID: id, Size: kept, Resumed: kept}
		}
	}
	return download{}
}

// openPartial locks the file, to keep out a second download to the same place. On a
// file system that has no locks, it goes on without.
func openPartial(path string) (*os.File, error) {
	f, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|syscall.O_NOFOLLOW, 0o666)
	if err == nil && errors.Is(filelock.Try(f), filelock.ErrLocked) {
		f.Close()
		return nil, fmt.Errorf("another download is writing %s: wait for it, or choose another -o", path)
	}
	return f, err
}

// resume downloads to a plain file, going on from what an earlier run left.
func (c *client) resume(ctx context.Context, path, output string) (download, error) {
	d := leftOver(output)
	err := c.complete(ctx, path, output, &d)
	if errors.Is(err, errDamaged) || statusOf(err) == http.StatusRequestedRangeNotSatisfiable {
		d = download{ID: d.ID}
		err = c.complete(ctx, path, output, &d)
	}
	return d, err
}

func (c *client) complete(ctx context.Context, path, output string, d *download) error {
	earlier := d.ID
	resp, err := c.open(ctx, path, d)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	if earlier != d.ID && earlier != (content.ID{}) {
		if old, err := openPartial(partialPath(output, earlier)); err == nil {
			_ = errors.Join(os.Remove(old.Name()), old.Close()) // if it stays, it only takes room
		}
	}
	f, err := openPartial(partialPath(output, d.ID))
	if errors.Is(err, os.ErrNotExist) {
		return fmt.Errorf("there is no folder %s: make it, or choose another -o", filepath.Dir(output))
	} else if err != nil {
		return err
	}
	defer f.Close()
	if _, err := f.Seek(d.Size, io.SeekStart); err != nil {
		return err
	}
	if err := f.Truncate(d.Size); err != nil {
		return err
	}
	if err := c.receive(ctx, resp, d, f); err != nil {
		return withAdvice(err, "the same command goes on from the %s in %s", size(d.Size), f.Name())
	}
	// The router checked what it sent, but not what lay on this disk in between.
	if d.Resumed > 0 {
		if id, err := sumOf(f, d.Size); err != nil || id != d.ID {
			return errDamaged
		}
	}
	if err := f.Sync(); err != nil {
		return err
	}
	return os.Rename(f.Name(), output)
}
