package main

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/earshot-mesh/earshot/internal/service/prefetch"
)

func prefetchCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "prefetch URL",
		Short: "Crawl a site through the router, so that the mesh has it ready",
		Long: "Crawl a site through the router, so that the mesh has it ready.\n\n" +
			"It gets pages with their images, styles and scripts, stays on the site, and obeys robots.txt.\n" +
			"If it is stopped, the same command goes on from where it was.",
		Example: "  earshot prefetch http://example.org/course/ --depth 3 --pin",
		Args:    cobra.ExactArgs(1),
	}
	o := prefetch.Options{MaxBytes: 1 << 30, MaxFileSize: 100 << 20}
	flags := cmd.Flags()
	flags.IntVar(&o.Depth, "depth", 2, "follow up to `N` links from the first page")
	flags.BoolVar(&o.Pinned, "pin", false, "keep all on this router for good; needs the token")
	flags.StringSliceVar(&o.Hosts, "allow-host", nil, "also get images, styles and scripts from `HOST` (repeatable)")
	flags.IntVar(&o.MaxFiles, "max-files", 10000, "stop after `N` files")
	flags.Var((*sizeFlag)(&o.MaxBytes), "max-size", "stop after this much")
	flags.Var((*sizeFlag)(&o.MaxFileSize), "max-file-size", "skip larger files")
	flags.DurationVar(&o.Delay, "delay", time.Second, "`TIME` between requests, unless robots.txt asks for more")
	flags.Var((*sizeFlag)(&o.Rate), "rate", "read at most this much a second; 0 is no limit")
	flags.StringVar(&o.State, "state", "", "`FILE` from which to resume (default: one in the user's cache folder)")
	flags.BoolVar(&o.Restart, "restart", false, "start afresh, even if an earlier run is unfinished")
	return clientCommand(cmd, func(ctx context.Context, c *client, args []string) error {
		if o.Depth < 0 || o.Delay < 0 || o.MaxFiles < 1 || o.MaxBytes < 1 || o.MaxFileSize < 1 {
			return failf(exitUsage, "--depth and --delay must be 0 or more, and --max-files, --max-size and --max-file-size above 0")
		}
		o.URL, o.Router, o.Proxy, o.Pin, o.Progress = args[0], c.Server, c.proxy(), c.pinCrawled, c.showCrawled
		return c.prefetch(ctx, o)
	})
}

func (c *client) prefetch(ctx context.Context, o prefetch.Options) error {
	if o.Pinned {
		if err := c.authorise(); err != nil {
			return err
		}
	}
	if o.State == "" {
		dir, err := os.UserCacheDir()
		if err != nil {
			return fmt.Errorf("%w: name a file for the crawl's state with --state", err)
		}
		name := sha256.Sum256(fmt.Append(nil, o.Scope))
		o.State = filepath.Join(dir, "earshot", fmt.Sprintf("prefetch-%x.jsonl", name[:8]))
	}
	s, err := prefetch.Run(ctx, o)
	switch {
	case err != nil && s.Earlier+s.Fetched == 0:
		return err
	case errors.Is(err, context.Canceled):
		err = errors.New("interrupted")
	case err == nil && s.Failed > 0:
		err = fmt.Errorf("%d of the files failed", s.Failed)
	}
	return errors.Join(err, c.print(s, func(w io.Writer) {
		fmt.Fprintf(w, "%d fetched (%s), %d skipped, %d failed, %d done earlier.\n", s.Fetched, size(s.Bytes), s.Skipped, s.Failed, s.Earlier)
		if left := s.Waiting + s.Failed; left > 0 {
			fmt.Fprintf(w, "Unfinished, with %d known to be left. Run the same command to go on, or add --restart.\n", left)
		}
		if s.Dropped > 0 {
			fmt.Fprintf(w, "%d links were more than one crawl can hold: crawl the site in parts.\n", s.Dropped)
		}
		if len(s.Elsewhere) > 0 {
			fmt.Fprintf(w, "Pages also need files from %s. --allow-host gets those that are not HTTPS.\n", plain(strings.Join(s.Elsewhere, ", ")))
		}
	}))
}

// pinCrawled pins one file. It stops the crawl on a failure that would recur on every file.
func (c *client) pinCrawled(ctx context.Context, url string) error {
	_, err := c.PinURL(ctx, url)
	switch status := statusOf(err); {
	case status == http.StatusUnauthorized, status == http.StatusInsufficientStorage, errors.Is(err, syscall.ECONNREFUSED):
		return fmt.Errorf("%w: %w", prefetch.ErrStop, err)
	case status == http.StatusUnprocessableEntity:
		return prefetch.Skip(err.Error())
	}
	return err
}

func (c *client) showCrawled(e prefetch.Event) {
	outcome := size(e.Bytes)
	if _, skipped := errors.AsType[prefetch.Skip](e.Err); skipped {
		outcome = "skipped: " + e.Err.Error()
	} else if e.Err != nil {
		outcome = "failed: " + e.Err.Error()
	}
	fmt.Fprintf(c.err, "[%d to go] %s %s\n", e.Waiting, plain(e.URL), plain(outcome))
}

// A sizeFlag is a number of bytes, written like 1.5GB.
type sizeFlag int64

func (s *sizeFlag) Type() string   { return "SIZE" }
func (s *sizeFlag) String() string { return size(int64(*s)) }

func (s *sizeFlag) Set(text string) error {
	// The library drops commas, and would take 1,5GB for 15GB.
	bytes, err := humanize.ParseBytes(text)
	if err != nil || bytes > 1<<50 || strings.Contains(text, ",") {
		return errors.New("not a size from 0 to 1PiB, such as 500KiB or 1.5GB")
	}
	*s = sizeFlag(bytes)
	return nil
}
