package supervisor

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/earshot-mesh/earshot/board"
	"github.com/earshot-mesh/earshot/internal/daemon/config"
	"github.com/earshot-mesh/earshot/internal/daemon/site"
)

// A place is where the data belongs just now, or why it has nowhere.
type place struct {
	dir       string
	removable bool
	unfit     string // why it cannot be used, if so
}

func findPlace(dataDir, current string) place {
	if dataDir == site.Auto {
		exists := func(dir string) bool { _, err := os.Stat(dir); return err == nil }
		dataDir = site.PickStick(board.Sticks(), current, exists)
		if dataDir == "" {
			return place{removable: true, unfit: "no writable stick of 128 MiB or more is mounted: mount one under /mnt, or set data-dir"}
		}
	}
	s := board.Locate(dataDir)
	return place{dataDir, s.Removable, site.Unfit(s)}
}

// A dataFolder is the folder that a running Node writes to. If its place cannot be
// used, that is an empty scratch folder.
type dataFolder struct {
	place place
	// trouble says why the router has no cache, if so.
	trouble string
	// handle is the folder on removable storage, or else the scratch folder.
	handle *os.File
}

// open returns c with the folders and sizes to use at the place.
func (f *dataFolder) open(c config.Config) (config.Config, error) {
	f.trouble = cmp.Or(f.trouble, f.place.unfit)
	switch {
	case f.trouble != "":
		scratch, err := makeScratch()
		if err != nil {
			return c, fmt.Errorf("%s; and %w", f.trouble, err)
		}
		f.handle = scratch
		c.DataDir, c.CacheSize, c.PinQuota, c.VaultQuota = scratch.Name(), 0, 0, 0
	case f.place.removable:
		if err := os.MkdirAll(f.place.dir, 0o700); err != nil {
			return c, err
		}
		onStick, err := os.Open(f.place.dir)
		if err != nil {
			return c, err
		}
		// This path follows the stick when it is unmounted, whereas the folder's name
		// would then lead to the flash beneath.
		f.handle, c.DataDir = onStick, fmt.Sprint("/proc/self/fd/", onStick.Fd())
	}
	if c.StateDir != "" && board.Locate(c.StateDir).Awaits != "" {
		c.StateDir = ""
	}
	return c, nil
}

// giveUp makes the next open use a scratch folder. It words the reason with the
// folder's own name, and not the path that open put in c.
func (f *dataFolder) giveUp(why error, c config.Config) {
	f.trouble = strings.ReplaceAll(why.Error(), c.DataDir, f.place.dir)
}

// moved reports whether the storage has come, gone or been swapped.
func (f *dataFolder) moved(dataDir string) bool {
	if findPlace(dataDir, f.place.dir) != f.place {
		return true
	}
	if f.trouble != "" {
		return false
	}
	// If either cannot be looked at, they are not the same.
	held, _ := f.handle.Stat()
	named, _ := os.Stat(f.place.dir)
	return !os.SameFile(held, named)
}

func (f *dataFolder) close() (err error) {
	if f.handle == nil {
		return nil
	}
	if f.trouble != "" {
		err = os.RemoveAll(f.handle.Name())
	}
	err, f.handle = errors.Join(err, f.handle.Close()), nil
	return err
}
