package node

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
	unfit     string
}

func findPlace(dataDir, current string) place {
	if dataDir == site.Auto {
		exists := func(dir string) bool { _, err := os.Stat(dir); return err == nil }
		if dataDir = site.PickStick(board.Sticks(), current, exists); dataDir == "" {
			return place{removable: true, unfit: "no writable stick of 128 MiB or more is mounted: mount one under /mnt, or set data-dir"}
		}
	}
	s := board.Locate(dataDir)
	return place{dataDir, s.Removable, site.Unfit(s)}
}

// A home is the folder that a running Node writes to.
type home struct {
	place
	// trouble says why the router has no cache, if so.
	trouble string
	// handle is the folder on removable storage, or else the scratch folder.
	handle *os.File
}

// enter returns c with the folders and sizes to use at the place.
func (h *home) enter(c config.Config) (_ config.Config, err error) {
	if h.trouble = cmp.Or(h.trouble, h.unfit); h.trouble != "" {
		if h.handle, err = makeScratch(); err != nil {
			return c, fmt.Errorf("%s; and %w", h.trouble, err)
		}
		c.DataDir, c.CacheSize, c.PinQuota, c.VaultQuota = h.handle.Name(), 0, 0, 0
	} else if h.removable {
		if err := os.MkdirAll(h.dir, 0o700); err != nil {
			return c, err
		}
		if h.handle, err = os.Open(h.dir); err != nil {
			return c, err
		}
		// This path follows the stick when it is unmounted, whereas h.dir would
		// then lead to the flash beneath.
		c.DataDir = fmt.Sprint("/proc/self/fd/", h.handle.Fd())
	}
	if c.StateDir != "" && board.Locate(c.StateDir).Awaits != "" {
		c.StateDir = ""
	}
	return c, nil
}

// explain words an error with the folder's own name.
func (h *home) explain(err error, c config.Config) string {
	return strings.ReplaceAll(err.Error(), c.DataDir, h.dir)
}

// moved reports whether the storage has come, gone or been swapped.
func (h *home) moved(dataDir string) bool {
	if findPlace(dataDir, h.dir) != h.place {
		return true
	}
	if h.trouble != "" {
		return false
	}
	held, _ := h.handle.Stat()
	named, _ := os.Stat(h.dir)
	return !os.SameFile(held, named)
}

func (h *home) leave() (err error) {
	if h.handle == nil {
		return nil
	}
	if h.trouble != "" {
		err = os.RemoveAll(h.handle.Name())
	}
	err, h.handle = errors.Join(err, h.handle.Close()), nil
	return err
}
