package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/spf13/cobra"

	"github.com/earshot-mesh/earshot/internal/base/content"
)

func getCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "get NAME|ID|URL",
		Short: "Download a file from the mesh, or through it from the web",
		Long: `Download a file from the mesh, or through it from the web.

With -o, FILE is replaced only once all has come. If the download of a name or an
id is cut short, the same command goes on from where it was.`,
		Example: "  earshot get school/lesson1.mp4 -o lesson1.mp4\n  earshot get http://example.org/notes.txt | less",
		Args:    cobra.ExactArgs(1),
	}
	output := cmd.Flags().StringP("output", "o", "-", "`FILE` to write; - is standard output")
	return nameCommand(cmd, func(ctx context.Context, c *client, args []string) error {
		if c.json && *output == "-" {
			return failf(exitUsage, "--json needs -o FILE, since the file itself would go to standard output")
		}
		if isURL(args[0]) {
			return c.getURL(ctx, args[0], *output)
		}
		path, err := pathOf(args[0])
		if err != nil {
			return err
		}
		var got download
		if *output == "-" || isSpecial(*output) {
			got, err = c.stream(ctx, path, *output)
		} else {
			got, err = c.resume(ctx, path, *output)
		}
		if err != nil {
			return c.suggestName(ctx, args[0], err)
		}
		got.File = *output
		return c.print(got, func(io.Writer) {})
	})
}

// A download is one version of a file, as far as it has come.
type download struct {
	ID   content.ID `json:"id"`
	Size int64      `json:"size"`
	File string     `json:"file"`
	// Resumed is the bytes that an earlier run had got.
	Resumed int64 `json:"resumed"`
}

// open asks for the rest of a download, which starts afresh if the path now stands
// for another file. The caller must close the answer's body.
func (c *client) open(ctx context.Context, path string, d *download) (*http.Response, error) {
	req, err := c.NewRequest(ctx, http.MethodGet, path, nil)
	if err != nil {
		return nil, err
	}
	req.Header.Set("Cache-Control", "no-cache") // so that it is the newest version
	if d.Size > 0 {
		req.Header.Set("Range", fmt.Sprintf("bytes=%d-", d.Size))
		req.Header.Set("If-Range", `"`+d.ID.String()+`"`)
	}
	resp, err := c.Do(req)
	if err != nil {
		return nil, err
	}
	id, err := content.ParseID(strings.Trim(resp.Header.Get("Etag"), `"`))
	if resp.StatusCode != http.StatusPartialContent {
		*d = download{ID: id}
	} else if !strings.HasPrefix(resp.Header.Get("Content-Range"), fmt.Sprintf("bytes %d-", d.Size)) || id != d.ID {
		err = errors.New("it sent another part than was asked for")
	}
	if err != nil {
		resp.Body.Close()
		return nil, fmt.Errorf("%s does not answer like Earshot: %w", c.Server, err)
	}
	return resp, nil
}

// receive writes an answer to w. If that breaks off, it asks for the rest by the
// file's id, for as long as each try brings more.
func (c *client) receive(ctx context.Context, resp *http.Response, d *download, w io.Writer) error {
	total := resp.ContentLength
	if total >= 0 {
		total += d.Size
	}
	bar := c.downloadBar(w, d.Size, total)
	defer bar.erase()
	for {
		n, err := io.Copy(io.MultiWriter(w, bar), resp.Body)
		resp.Body.Close()
		d.Size += n
		if !brokeOff(err) {
			return err
		}
		if rest := *d; n > 0 {
			resp, err = c.open(ctx, "/content/"+d.ID.String(), &rest)
			if err == nil && rest == *d {
				continue
			} else if err == nil {
				resp.Body.Close()
			}
		}
		return failf(exitUnavailable, "the download broke off after %s: its holders or the router went away", size(d.Size))
	}
}

// stream writes a file where nothing can be taken back.
func (c *client) stream(ctx context.Context, path, output string) (d download, _ error) {
	resp, err := c.open(ctx, path, &d)
	if err != nil {
		return d, err
	}
	defer resp.Body.Close()
	err = c.write(output, func(w io.Writer) error { return c.receive(ctx, resp, &d, w) })
	return d, err
}
