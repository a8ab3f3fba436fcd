package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/url"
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
	return clientCommand(cmd, func(ctx context.Context, c *client, args []string) error {
		if *local {
			if len(args) > 0 {
				return errors.New("--local lists copies by id, so it takes no PREFIX")
			}
			return listCopies(ctx, c)
		}
		list, err := api.Get[api.Files](ctx, &c.Client, "/api/v1/files?prefix="+url.QueryEscape(strings.Join(args, "")))
		if err != nil {
			return err
		}
		if !list.Complete {
			fmt.Fprintln(c.err, "earshot: some routers did not answer, so files may be missing")
		}
		return c.print(list, func(w io.Writer) {
			fmt.Fprintln(w, "NAME\tSIZE\tPUBLISHER\tID")
			for _, f := range list.Files {
				fmt.Fprintf(w, "%s\t%s\t%v\t%v\n", plain(f.Name), size(f.Size), f.Publisher, f.ID)
			}
		})
	})
}

func listCopies(ctx context.Context, c *client) error {
	all := api.Copies{Copies: []api.Copy{}}
	for after := ""; ; after = all.Copies[len(all.Copies)-1].ID.String() {
		page, err := api.Get[api.Copies](ctx, &c.Client, "/api/v1/content?after="+after)
		if err != nil {
			return err
		}
		if all.Copies = append(all.Copies, page.Copies...); !page.More || len(page.Copies) == 0 {
			break
		}
	}
	return c.print(all, func(w io.Writer) {
		fmt.Fprintln(w, "ID\tHELD\tCLASS\tVIA")
		for _, f := range all.Copies {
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
