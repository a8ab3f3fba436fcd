package main

import (
	"context"
	"fmt"
	"io"
	"net/http"

	"github.com/spf13/cobra"

	"github.com/earshot-mesh/earshot/internal/api"
)

func blockCommand() *cobra.Command {
	return nameCommand(&cobra.Command{
		Use:   "block [NAME|ID]",
		Short: "Delete this router's copy of a file, and neither keep nor serve it again",
		Long: `Delete this router's copy of a file and its pins, and neither keep nor serve it
again. Other routers are not affected.

A name's block covers each new version. With no argument, list the blocks.`,
		Example: "  earshot block uploads/film.mp4\n  earshot block",
		Args:    cobra.MaximumNArgs(1),
	}, func(ctx context.Context, c *client, args []string) error {
		if len(args) == 0 {
			return c.listBlocks(ctx)
		}
		var b api.Block
		if err := c.callOn(ctx, http.MethodPut, api.BlocksRoute, args[0], &b); err != nil {
			return err
		}
		return c.print(b, func(io.Writer) {
			if len(b.IDs) == 0 {
				fmt.Fprintf(c.err, "earshot: %q is blocked, though no file is known to have that name\n", b.Name)
			}
		})
	})
}

func (c *client) listBlocks(ctx context.Context) error {
	if err := c.authorise(); err != nil {
		return err
	}
	list, err := api.Get[api.Blocks](ctx, &c.Client, api.BlocksRoute)
	if err != nil {
		return err
	}
	return c.print(list, func(w io.Writer) {
		fmt.Fprintln(w, "BLOCKED\tFILES")
		for _, b := range list.Blocks {
			if b.Name == "" && len(b.IDs) == 1 {
				b.Name = b.IDs[0].String()
			}
			fmt.Fprintf(w, "%s\t%d\n", plain(b.Name), len(b.IDs))
		}
	})
}

func unblockCommand() *cobra.Command {
	return clientCommand(&cobra.Command{
		Use:     "unblock NAME|ID",
		Short:   "Lift a block",
		Example: "  earshot unblock uploads/film.mp4",
		Args:    cobra.ExactArgs(1),
	}, func(ctx context.Context, c *client, args []string) error {
		if err := c.callOn(ctx, http.MethodDelete, api.BlocksRoute, args[0], nil); err != nil {
			return err
		}
		return c.print(map[string]string{"unblocked": args[0]}, func(io.Writer) {})
	})
}
