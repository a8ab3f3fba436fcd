package main

import (
	"context"
	"fmt"
	"io"
	"net/http"

	"github.com/spf13/cobra"

	"github.com/earshot-mesh/earshot/internal/api"
)

func withdrawCommand() *cobra.Command {
	return nameCommand(&cobra.Command{
		Use:   "withdraw NAME|ID",
		Short: "Take back a file that this router published, and have the whole mesh drop it",
		Long: `Take back a file that this router published, delete it here, and have the other
routers delete their copies. It prints the file's id.

An ID takes back all of the file's names, or an old version. A router that has
pinned the file keeps it, and all do while any other name stands for it.`,
		Example: "  earshot withdraw school/marks.pdf",
		Args:    cobra.ExactArgs(1),
	}, func(ctx context.Context, c *client, args []string) error {
		var done api.Withdrawal
		if err := c.callOn(ctx, http.MethodPut, api.WithdrawalsRoute, args[0], &done); err != nil {
			return err
		}
		return c.print(done, func(w io.Writer) {
			fmt.Fprintln(w, done.ID)
			if done.Kept {
				fmt.Fprintf(c.err, "earshot: another name or a pin here still keeps the file; `earshot unpin` or `earshot withdraw` %v\n", done.ID)
			}
		})
	})
}
