package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/earshot-mesh/earshot/internal/api"
)

func lsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "ls [PREFIX]",
		Short:   "List the files that the mesh has published",
		Example: "  earshot ls school/\n  earshot ls --local",
		Args:    cobra.MaximumNArgs(1),
	}
	local := cmd.Flags().Bool("local", false, "list this router's copies instead")
	return nameCommand(cmd, func(ctx context.Context, c *client, args []string) error {
		if *local {
			if len(args) > 0 {
				return failf(exitUsage, "--local lists copies by id, so it takes no PREFIX")
			}
			return listCopies(ctx, c)
		}
		list, err := c.list(ctx, strings.TrimPrefix(strings.Join(args, ""), "/"), true)
		if err != nil {
			return err
		}
		err = c.print(list, func(w io.Writer) {
			fmt.Fprintln(w, "NAME\tSIZE\tPUBLISHER\tID")
			for _, f := range list.Files {
				fmt.Fprintf(w, "%s\t%s\t%v\t%v\n", plain(f.Name), size(f.Size), f.Publisher, f.ID)
			}
		})
		c.tellShortages(list.Files)
		if err == nil && !list.Complete {
			// An older daemon gives no cause.
			cause := cmp.Or(list.Cause, "a router did not answer, or there are more than 20,000 names")
			return failf(exitUnavailable, "files may be missing from this list: %s", plain(cause))
		}
		return err
	})
}

// tellShortages writes to standard error, since scripts read the table's columns.
func (c *client) tellShortages(files []api.File) {
	for _, f := range files {
		if f.TooFew != nil && !c.json {
			fmt.Fprintf(c.err, "too few copies, %d of %d: %s\n", f.TooFew.Held, f.TooFew.Wanted, plain(f.Name))
		}
	}
}

// copies returns all that the router holds.
func (c *client) copies(ctx context.Context) ([]api.Copy, error) {
	all := []api.Copy{}
	for after := ""; ; after = all[len(all)-1].ID.String() {
		page, err := api.Get[api.Copies](ctx, &c.Client, "/api/v1/content?after="+after)
		all = append(all, page.Copies...)
		if err != nil || !page.More || len(page.Copies) == 0 {
			return all, err
		}
	}
}

func listCopies(ctx context.Context, c *client) error {
	copies, err := c.copies(ctx)
	if err != nil {
		return err
	}
	return c.print(api.Copies{Copies: copies}, func(w io.Writer) {
		fmt.Fprintln(w, "ID\tHELD\tCLASS\tVIA")
		for _, f := range copies {
			held, class := size(f.Size), f.Class
			if !f.Complete {
				held = size(f.Bytes) + " of " + held
			}
			if f.Pinned {
				class += ", pinned"
			}
			fmt.Fprintf(w, "%v\t%s\t%s\t%s\n", f.ID, held, class, f.Via)
		}
	})
}
