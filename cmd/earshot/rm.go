package main

import (
	"context"
	"io"
	"net/http"

	"github.com/spf13/cobra"
)

func rmCommand() *cobra.Command {
	return nameCommand(&cobra.Command{
		Use:   "rm NAME|ID",
		Short: "Take back a name that this router published, or delete its copy of a file",
		Long: "Take back a name that this router published, or delete its copy of a file.\n\n" +
			"Other routers keep their copies. To have those deleted too, use `earshot withdraw` instead.",
		Example: "  earshot rm school/lesson1.mp4",
		Args:    cobra.ExactArgs(1),
	}, func(ctx context.Context, c *client, args []string) error {
		if err := c.callOn(ctx, http.MethodDelete, "", args[0], nil); err != nil {
			return err
		}
		return c.print(map[string]string{"removed": args[0]}, func(io.Writer) {})
	})
}
