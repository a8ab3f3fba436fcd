package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/earshot-mesh/earshot/internal/service/library/names"
)

func addCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "add FILE|FOLDER|-",
		Short: "Publish a file or a folder to the mesh, and pin it on this router",
		Long: `Publish a file to the mesh, pin it on this router, and print its id.

A folder's files are named NAME/PATH. What is hidden, or is not a plain file, is
left out. Adding it again sends only what has changed, and removes nothing.`,
		Example: `  earshot add lesson1.mp4 --name school/lesson1.mp4
  earshot add lessons/ --name school
  tar -cz notes | earshot add - --name notes.tar.gz`,
		Args: cobra.ExactArgs(1),
	}
	name := cmd.Flags().String("name", "", "its `NAME` in the mesh (default: its own); / puts a folder's files at the top")
	hidden := cmd.Flags().Bool("hidden", false, "include a folder's files whose names start with a dot")
	return clientCommand(cmd, func(ctx context.Context, c *client, args []string) error {
		if args[0] == "-" && *name == "" {
			return failf(exitUsage, "standard input has no name: give it one with --name")
		} else if args[0] == "-" {
			return c.add(ctx, *name, c.in, -1)
		}
		f, err := os.Open(args[0])
		if err != nil {
			return err
		}
		defer f.Close()
		info, err := f.Stat()
		if err != nil {
			return err
		}
		path, err := filepath.Abs(args[0]) // so that "." has a name
		switch name := cmp.Or(*name, filepath.Base(path)); {
		case err != nil:
			return err
		case info.IsDir():
			return c.addFolder(ctx, args[0], name, *hidden)
		case info.Mode().IsRegular():
			return c.add(ctx, name, f, info.Size())
		default:
			return c.add(ctx, name, f, -1)
		}
	})
}

func (c *client) add(ctx context.Context, name string, r io.Reader, length int64) error {
	if err := names.Check(name); err != nil {
		return fmt.Errorf("%w; choose another with --name", err)
	}
	if err := c.authorise(); err != nil {
		return err
	}
	bar := c.progress(0, length)
	file, err := c.Publish(ctx, name, io.TeeReader(r, bar), length)
	bar.erase()
	if err != nil {
		return err
	}
	return c.print(file, func(w io.Writer) { fmt.Fprintln(w, file.ID) })
}
