package demo

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/lab"
)

// The radio runs in real time, so these bound the demo to minutes.
const (
	MaxFiles = 16
	MaxBytes = 256 << 20 // Of all files together.
)

// A file is one of the user's, and what has become of it.
type file struct {
	path, name string
	size       int64

	id    content.ID
	sum   []byte // SHA-256 of what was published.
	reads []reading
}

// inspect finds what is wrong with the files before any mesh is started.
func inspect(paths []string) (files []*file, total int64, err error) {
	if len(paths) == 0 || len(paths) > MaxFiles {
		return nil, 0, fmt.Errorf("the demo takes 1 to %d files, not %d", MaxFiles, len(paths))
	}
	taken := map[string]bool{}
	for _, path := range paths {
		n, err := readableSize(path)
		if err != nil {
			return nil, 0, err
		}
		if n > MaxBytes-total {
			return nil, 0, fmt.Errorf("%q has %s, and the demo takes %s in all, since its radio runs in real time", path, size(n), size(MaxBytes))
		}
		// A name that is published again would stand for the later file.
		name := filepath.Base(path)
		for i := 2; taken[name]; i++ {
			name = fmt.Sprintf("%d-%s", i, filepath.Base(path))
		}
		taken[name] = true
		files, total = append(files, &file{path: path, name: name, size: n}), total+n
	}
	return files, total, nil
}

func readableSize(path string) (int64, error) {
	// Stat comes first, because opening a pipe would block.
	info, err := os.Stat(path)
	if err != nil {
		return 0, err
	}
	if !info.Mode().IsRegular() {
		return 0, fmt.Errorf("%q is not a regular file", path)
	}
	f, err := os.Open(path)
	if err != nil {
		return 0, err
	}
	return info.Size(), f.Close()
}

func (f *file) publish(ctx context.Context, r *lab.Router) error {
	source, err := os.Open(f.path)
	if err != nil {
		return err
	}
	defer source.Close()
	c := client(r)
	c.Token, err = r.Token()
	if err != nil {
		return err
	}
	hash := sha256.New()
	published, err := c.Publish(ctx, f.name, io.TeeReader(io.LimitReader(source, f.size), hash), f.size)
	if err != nil {
		return fmt.Errorf("publish %q: %w", f.path, err)
	}
	f.id, f.sum = published.ID, hash.Sum(nil)
	return nil
}

func client(r *lab.Router) *api.Client { return &api.Client{Server: lab.URL, HTTP: r.Client} }
