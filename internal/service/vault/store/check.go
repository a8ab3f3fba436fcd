package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// Check reads every share under dir, which a Store may have open, and returns the
// names of those that are damaged. It writes nothing.
func Check(ctx context.Context, dir string) (shares int, damaged []string, _ error) {
	dir = filepath.Join(dir, fmt.Sprint("v", format))
	entries, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return 0, nil, err
	}
	for _, e := range entries {
		if ext := filepath.Ext(e.Name()); ext != extValid && ext != extPending {
			continue
		}
		err := checkFile(ctx, filepath.Join(dir, e.Name()))
		if ctx.Err() != nil {
			return shares, damaged, ctx.Err()
		}
		if errors.Is(err, fs.ErrNotExist) {
			continue // it has been committed or dropped meanwhile
		}
		shares++
		if err != nil {
			damaged = append(damaged, e.Name())
		}
	}
	return shares, damaged, nil
}

func checkFile(ctx context.Context, path string) error {
	sh, _, err := load(path)
	if err != nil {
		return err
	}
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	for stripe := int64(0); err == nil && stripe < sh.Stripes() && ctx.Err() == nil; stripe++ {
		_, err = sh.readBlock(f, stripe)
	}
	return err
}
