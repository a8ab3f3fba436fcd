package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/daemon/upkeep"
	"github.com/earshot-mesh/earshot/meshcache"
)

func checkCommand() *cobra.Command {
	var dir string
	var repair bool
	cmd := clientCommand(&cobra.Command{
		Use:   "check",
		Short: "Verify all that a router stores, and repair it",
		Long: `Read all that a router stores, and verify each chunk. It changes nothing without
--repair, and exits with 1 if damage remains.

It asks the running daemon, which can fetch lost chunks of pinned files from the
mesh. With --data-dir, it works on a folder that no daemon is using.`,
		Example: "  earshot check --repair\n  earshot check --data-dir /mnt/usb/earshot",
		Args:    cobra.NoArgs,
	}, func(ctx context.Context, c *client, _ []string) error {
		found, err := c.check(ctx, dir, repair)
		if err != nil {
			return err
		}
		if err := c.print(found, func(w io.Writer) { printCheck(w, found, repair) }); err != nil {
			return err
		}
		switch {
		case !slices.ContainsFunc(found.Faults, func(f meshcache.Fault) bool { return !f.Mended }):
			return nil
		case !repair:
			return errors.New("there is damage: run it again with --repair")
		}
		return errors.New("damage remains: the daemon will go on asking the mesh for what is lost, or you can add it again")
	})
	cmd.Flags().BoolVar(&repair, "repair", false, "repair what can be repaired")
	cmd.Flags().StringVar(&dir, "data-dir", "", "check the folder `DIR` itself, and ask no daemon")
	cmd.MarkFlagsMutuallyExclusive("data-dir", "server")
	return cmd
}

func (c *client) check(ctx context.Context, dir string, repair bool) (found api.Check, err error) {
	if dir != "" {
		found, err = upkeep.CheckFolder(ctx, dir, repair)
		if errors.Is(err, meshcache.ErrInUse) {
			err = fmt.Errorf("a daemon is using %s: leave out --data-dir to have it do the check", dir)
		}
		return found, err
	}
	if err := c.authorise(); err != nil {
		return found, err
	}
	found, err = c.Check(ctx, repair)
	if errors.Is(err, syscall.ECONNREFUSED) {
		err = fmt.Errorf("nothing answers at %s: name another router with --server, or a folder with --data-dir", c.Server)
	}
	return found, err
}

func printCheck(w io.Writer, found api.Check, repair bool) {
	for _, f := range found.Faults {
		state, problem := "damaged", plain(f.Problem)
		if f.Mended {
			state = "mended"
		}
		if f.File != (meshcache.ID{}) {
			problem = f.File.String() + ": " + problem
		}
		fmt.Fprintf(w, "%s\t%s\n", state, problem)
	}
	fmt.Fprintf(w, "Read\t%d files, %d chunks, %d shares\n", found.Files, found.Chunks, found.Shares)
	if found.Recovered > 0 {
		fmt.Fprintf(w, "Recovered\t%d cached files\n", found.Recovered)
	}
	if found.Stray > 0 && repair {
		fmt.Fprintf(w, "Deleted\t%s that belonged to no file\n", size(found.Stray))
	} else if found.Stray > 0 {
		fmt.Fprintf(w, "Stray\t%s that belong to no file, until the next start or repair\n", size(found.Stray))
	}
}
