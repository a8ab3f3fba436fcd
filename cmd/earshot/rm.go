package main

import (
	"context"
	"io"
	"net/http"

	"github.com/spf13/cobra"
)

func rmCommand() *cobra.Command {
	return clientCommand(&cobra.Command{
		Use:     "rm NAME|ID",
		Short:   "Withdraw a name that this router published, or delete its copy of a file",
		Example: "  earshot rm school/lesson1.mp4",
		Args:    cobra.ExactArgs(1),
	}, func(ctx context.Context, c *client, args []string) error {
		if err := c.authorise(); err != nil {
			return err
		}
		if err := c.Call(ctx, http.MethodDelete, pathOf(args[0]), nil); err != nil {
			return err
		}
		return c.print(map[string]string{"removed": args[0]}, func(io.Writer) {})
	})
}
