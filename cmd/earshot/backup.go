package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/earshot-mesh/earshot/internal/base/durable"
	"github.com/earshot-mesh/earshot/internal/service/backup"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A backupSummary is what may be shown of a backup.
type backupSummary struct {
	File   string            `json:"file"`
	Router sublayer.RouterID `json:"router"`
	Name   string            `json:"name"`
	Made   time.Time         `json:"made"`
	backup.Counts
}

func summarise(file string, h backup.Header, counts backup.Counts) backupSummary {
	return backupSummary{file, h.Router(), h.Name, h.Made, counts}
}

func (s backupSummary) String() string {
	return fmt.Sprintf("router %s (%v): identity, settings, names %d, pins %d, blocks %d", plain(s.Name), s.Router, s.Names, s.Pins, s.Blocks)
}

func backupCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "backup FILE",
		Short: "Save the router's identity, settings, names and pins as one file",
		Long: `Save what another machine needs to take this router's place: its identity,
settings, names, pins, blocks and withdrawals. The files themselves are not saved.
A FILE of - is standard output.

The backup holds the router's key, its admin token and the mesh key. Keep it
private, and not on the router.`,
		Example: "  earshot backup roof.backup\n  ssh root@roof earshot backup - > roof.new && mv roof.new roof.backup",
		Args:    cobra.ExactArgs(1),
	}
	return clientCommand(cmd, func(ctx context.Context, c *client, args []string) error {
		path := args[0]
		taken := c.json || columnsOf(c.out) > 0
		if path == "-" && taken {
			return failf(exitUsage, "the backup holds secrets, and is not for a terminal or --json: name a FILE")
		}
		if err := c.authorise(); err != nil {
			return err
		}
		resp, err := c.Backup(ctx)
		if status := statusOf(err); status == http.StatusNotFound || status == http.StatusMethodNotAllowed {
			return fmt.Errorf("the daemon at %s is too old to make a backup: upgrade it, and restart it", c.Server)
		} else if err != nil {
			return err
		}
		defer resp.Body.Close()

		const advice = "It holds the router's key, its admin token and the mesh key: keep it private, and not on this router."
		if path == "-" {
			s, err := copyBackup(c.out, resp.Body)
			if err == nil {
				fmt.Fprintf(c.err, "Saved %v\n%s\n", s, advice)
			}
			return err
		}
		s, err := saveBackup(path, resp.Body)
		if err != nil {
			return err
		}
		return c.print(s, func(w io.Writer) {
			fmt.Fprintf(w, "Saved %v\n%s\n", s, advice)
			if info, err := os.Stat(path); err == nil && info.Mode().Perm()&0o077 != 0 {
				fmt.Fprintf(w, "Other users can read %s, since its storage keeps no permissions.\n", path)
			}
		})
	})
}

// copyBackup checks a backup as it passes.
func copyBackup(to io.Writer, from io.Reader) (backupSummary, error) {
	h, counts, err := backup.Check(io.TeeReader(from, to))
	if err != nil {
		return backupSummary{}, fmt.Errorf("the backup failed: %w", err)
	}
	return summarise("-", h, counts), nil
}

// saveBackup leaves what was at path alone until the new backup is whole and durable.
func saveBackup(path string, from io.Reader) (backupSummary, error) {
	if isSpecial(path) {
		return backupSummary{}, failf(exitUsage, "%s is not a plain file: name one, or - for standard output", path)
	}
	f, err := os.CreateTemp(filepath.Dir(path), filepath.Base(stem(path))+"*.part")
	if err != nil {
		return backupSummary{}, err
	}
	defer os.Remove(f.Name())
	s, err := copyBackup(f, from)
	if err := errors.Join(err, f.Sync(), f.Close()); err != nil {
		return s, err
	}
	if err := checkReplaceable(path, s); err != nil {
		return s, err
	}
	if err := os.Rename(f.Name(), path); err != nil {
		return s, err
	}
	s.File = path
	return s, durable.Sync(filepath.Dir(path))
}

// checkReplaceable keeps a backup of the new machine from replacing the only one of the
// dead router, as when backup is typed for restore. Nor may a router that has lost its
// stick replace the only list of what was on it.
func checkReplaceable(path string, next backupSummary) error {
	f, err := os.Open(path)
	if errors.Is(err, os.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	defer f.Close()
	old, err := backup.ReadHeader(f)
	switch {
	case errors.Is(err, backup.ErrCutShort):
	case err != nil:
		return failf(exitConflict, "%s exists, and is no backup of this router: choose another name", path)
	case old.Router() != next.Router:
		return failf(exitConflict, "%s is the backup of another router, %s (%v): choose another name", path, plain(old.Name), old.Router())
	case next.Names+next.Pins == 0:
		if _, had, err := checkBackup(path); err == nil && had.Names+had.Pins > 0 {
			return failf(exitConflict, "%s has names or pins, and the router now has none, as when its stick is lost: "+
				"restore from that file, or choose another name", path)
		}
	}
	return nil
}
