package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/earshot-mesh/earshot/internal/api"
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
  earshot add lessons/ --name school --copies 3
  tar -cz notes | earshot add - --name notes.tar.gz`,
		Args: cobra.ExactArgs(1),
	}
	name := cmd.Flags().String("name", "", "its `NAME` in the mesh (default: its own); / puts a folder's files at the top")
	hidden := cmd.Flags().Bool("hidden", false, "include a folder's files whose names start with a dot")
	copiesText := cmd.Flags().String("copies", "", "the least number `N` of routers that hold it, or all (default: the router's setting)")
	return clientCommand(cmd, func(ctx context.Context, c *client, args []string) error {
		copies, err := api.ParseCopyCount(*copiesText) // with no flag, that gives 0
		if err != nil && cmd.Flags().Changed("copies") {
			return failf(exitUsage, "--copies: %w", err)
		}
		if args[0] == "-" && *name == "" {
			return failf(exitUsage, "standard input has no name: give it one with --name")
		} else if args[0] == "-" {
			return c.add(ctx, *name, c.in, -1, copies)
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
			return c.addFolder(ctx, args[0], name, *hidden, copies)
		case info.Mode().IsRegular():
			return c.add(ctx, name, f, info.Size(), copies)
		default:
			return c.add(ctx, name, f, -1, copies)
		}
	})
}

func (c *client) add(ctx context.Context, name string, r io.Reader, length int64, copies api.CopyCount) error {
	if err := names.Check(name); err != nil {
		return fmt.Errorf("%w; choose another with --name", err)
	}
	if err := c.authorise(); err != nil {
		return err
	}
	bar := c.progress(0, length)
	file, err := c.publish(ctx, name, io.TeeReader(r, bar), length, copies)
	bar.erase()
	if err != nil {
		return err
	}
	return c.print(file, func(w io.Writer) { fmt.Fprintln(w, file.ID) })
}

// publish fails if the router has not heeded a number of copies.
func (c *client) publish(ctx context.Context, name string, r io.Reader, length int64, copies api.CopyCount) (api.File, error) {
	file, err := c.PublishCopies(ctx, name, r, length, copies)
	if err == nil && !hasCopies(file, copies) {
		err = fmt.Errorf("%q is published with one copy only: upgrade the router's daemon to use --copies", name)
	}
	return file, err
}

// hasCopies reports whether a file is published with a number of copies. Any will do for 0.
func hasCopies(f api.File, copies api.CopyCount) bool {
	return copies == 0 || copies == cmp.Or(f.Copies, 1)
}
