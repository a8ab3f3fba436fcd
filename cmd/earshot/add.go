package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"
)

func addCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "add FILE",
		Short:   "Publish a file to the mesh, pin it on this router, and print its id",
		Example: "  earshot add lesson1.mp4 --name school/lesson1.mp4",
		Args:    cobra.ExactArgs(1),
	}
	name := cmd.Flags().String("name", "", "its `NAME` in the mesh (default: the file's own)")
	return clientCommand(cmd, func(ctx context.Context, c *client, args []string) error {
		f, err := os.Open(args[0])
		if err != nil {
			return err
		}
		defer f.Close()
		info, err := f.Stat()
		if err != nil {
			return err
		}
		length := info.Size()
		if info.IsDir() {
			return fmt.Errorf("%s is a folder", args[0])
		} else if !info.Mode().IsRegular() {
			length = -1
		}
		if err := c.authorise(); err != nil {
			return err
		}
		file, err := c.Publish(ctx, cmp.Or(*name, filepath.Base(args[0])), f, length)
		if err != nil {
			return err
		}
		return c.print(file, func(w io.Writer) { fmt.Fprintln(w, file.ID) })
	})
}
