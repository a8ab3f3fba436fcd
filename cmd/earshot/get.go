package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/content"
)

// pathOf returns the route of a file, given its name or its id.
func pathOf(nameOrID string) string {
	if id, err := content.ParseID(nameOrID); err == nil {
		return "/content/" + id.String()
	}
	return api.Path("/files/", nameOrID)
}

func getCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "get NAME|ID|URL",
		Short:   "Download a file from the mesh, or through it from the web",
		Example: "  earshot get school/lesson1.mp4 -o lesson1.mp4",
		Args:    cobra.ExactArgs(1),
	}
	output := cmd.Flags().StringP("output", "o", "-", "`FILE` to write; - is standard output")
	return clientCommand(cmd, func(ctx context.Context, c *client, args []string) error {
		if c.json && *output == "-" {
			return errors.New("--json needs -o FILE, since the file itself would go to standard output")
		}
		resp, err := c.download(ctx, args[0])
		if err != nil {
			return err
		}
		defer resp.Body.Close()
		var n int64
		if *output == "-" {
			n, err = io.Copy(c.out, resp.Body)
		} else {
			n, err = save(*output, resp.Body)
		}
		if errors.Is(err, io.ErrUnexpectedEOF) {
			return fmt.Errorf("the download broke off after %s: its holders or the router went away", size(n))
		} else if err != nil {
			return err
		}
		result := map[string]any{"id": strings.Trim(resp.Header.Get("Etag"), `"`), "size": n, "file": *output}
		if isURL(args[0]) {
			delete(result, "id") // that ETag is the origin's
			result["url"], result["cache_status"] = resp.Request.URL.String(), strings.Join(resp.Header.Values("Cache-Status"), ", ")
		}
		return c.print(result, func(io.Writer) {})
	})
}

// download returns a successful answer, whose body the caller must close.
func (c *client) download(ctx context.Context, what string) (*http.Response, error) {
	if isURL(what) {
		return c.openURL(ctx, what)
	}
	req, err := c.NewRequest(ctx, http.MethodGet, pathOf(what), nil)
	if err != nil {
		return nil, err
	}
	req.Header.Set("Cache-Control", "no-cache") // so that it is the newest version
	return c.Do(req)
}

// save leaves what was at path alone until all of r has come. A device or a pipe
// is simply written to.
func save(path string, r io.Reader) (int64, error) {
	partial := path + "." + rand.Text()[:8] + ".part" // a name that no file of the user's has
	if info, err := os.Lstat(path); err == nil && !info.Mode().IsRegular() {
		partial = path
	}
	f, err := os.Create(partial)
	if err != nil {
		return 0, err
	}
	n, err := io.Copy(f, r)
	if err = errors.Join(err, f.Close()); partial == path {
		return n, err
	}
	if err != nil {
		return n, errors.Join(err, os.Remove(partial))
	}
	return n, os.Rename(partial, path)
}
