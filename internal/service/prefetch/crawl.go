// Package prefetch crawls a site through a router's proxy, so that the mesh has it
// before anyone asks.
//
// It is polite: it makes one request at a time, with pauses, obeys robots.txt, and
// stays on the site. It runs in the command's process, not in the daemon.
//
// Run takes each target from a frontier, which knows what is left and what is in scope.
// A fetcher gets the target through a client, which makes the pauses, and finds the
// links in it. Each step is appended to a state file, from which a later run resumes.
package prefetch

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"time"
)

// maxFailures is how many files may fail in a row before the site counts as down.
const maxFailures = 10

// ErrStop ends the crawl, if an error from Options.Pin wraps it.
var ErrStop = errors.New("cannot go on")

// A Scope says what a crawl gets. A state file serves one Scope only.
type Scope struct {
	URL string `json:"url"`
	// Depth is how many links are followed from there. What a page needs in order
	// to be shown is at the page's own depth.
	Depth int `json:"depth"`
	// Hosts may supply what pages need, besides the site itself.
	Hosts []string `json:"hosts"`
	// Router and Pinned say where the files go.
	Router string `json:"router"`
	Pinned bool   `json:"pinned"`
}

// Options are a crawl's settings.
type Options struct {
	Scope
	// State is the file from which an unfinished crawl resumes, unless Restart is set.
	State   string
	Restart bool
	// MaxFiles and MaxBytes limit one run. A file over MaxFileSize is skipped.
	MaxFiles              int
	MaxBytes, MaxFileSize int64
	// Delay is the pause between requests. Rate is in bytes a second, or 0 for any.
	Delay time.Duration
	Rate  int64

	Proxy http.RoundTripper
	// Pin keeps a URL for good, and those to which it redirects.
	Pin      func(ctx context.Context, url string) error
	Progress func(Event)
}

// An Event tells of one file.
type Event struct {
	URL   string
	Bytes int64
	// Err says why the file was skipped or has failed.
	Err error
	// Waiting is the number of files still known to be wanted.
	Waiting int
}

// A Summary tells of one run.
type Summary struct {
	Fetched int   `json:"fetched"`
	Bytes   int64 `json:"bytes"`
	// Earlier files were dealt with by earlier runs.
	Earlier int `json:"earlier"`
	// Skipped files will not be tried again. Failed and Waiting ones will.
	Skipped int `json:"skipped"`
	Failed  int `json:"failed"`
	Waiting int `json:"waiting"`
	// Dropped links were more than a crawl can hold.
	Dropped int `json:"dropped"`
	// Elsewhere lists sites that pages need something from, but that are out of scope.
	Elsewhere []string `json:"elsewhere"`
}

// A Skip is a lasting reason not to get a file.
type Skip string

func (s Skip) Error() string { return string(s) }

// A crawl is one run.
type crawl struct {
	frontier *frontier
	fetcher  *fetcher
	state    *state
	maxFiles int
	progress func(Event)

	fetched, skipped, failed int
}

// Run crawls until all is done, a limit is reached, or ctx ends. It deletes the
// state file once nothing is left to try.
func Run(ctx context.Context, o Options) (Summary, error) {
	start := resolve(&url.URL{}, o.URL)
	if start == nil || start.Scheme != "http" {
		return Summary{}, fmt.Errorf("%.200q is not an http:// URL with no password; only those can be cached", o.URL)
	}
	frontier := newFrontier(start, o.Scope)
	earlier := 0
	state, err := openState(o.State, o.Scope, o.Restart, func(s step) {
		earlier++
		frontier.advance(s)
	})
	if err != nil {
		return Summary{}, err
	}
	defer state.close()

	c := &crawl{frontier: frontier, fetcher: newFetcher(o), state: state, maxFiles: o.MaxFiles, progress: o.Progress}
	err = c.run(ctx)
	s := Summary{
		Fetched: c.fetched, Bytes: c.fetcher.bytesRead(), Earlier: earlier, Skipped: c.skipped, Failed: c.failed,
		Waiting: frontier.waiting(), Dropped: frontier.dropped, Elsewhere: frontier.elsewhere,
	}
	finished := err == nil && s.Waiting+s.Failed == 0
	if finished || s.Earlier+s.Fetched == 0 {
		err = errors.Join(err, state.remove())
	}
	return s, err
}

func (c *crawl) run(ctx context.Context) error {
	failuresInARow := 0
	for c.fetched+c.skipped+c.failed < c.maxFiles && c.frontier.waiting() > 0 {
		next := c.frontier.next()
		before := c.fetcher.bytesRead()
		found, err := c.fetcher.fetch(ctx, next)
		_, skipped := errors.AsType[Skip](err)
		deadStart := err != nil && next.Start && len(found) == 0
		switch {
		case errors.Is(err, errBudget):
			return nil
		case err != nil && ctx.Err() != nil:
			return ctx.Err()
		case errors.Is(err, ErrStop), deadStart:
			return fmt.Errorf("%s: %w", next.URL, err)
		case err == nil:
			c.fetched++
			failuresInARow = 0
		case skipped:
			c.skipped++
		default:
			c.failed++
			failuresInARow++
		}
		taken := c.frontier.advance(step{next.key(), found})
		// A failure is not written down, so the next run tries again.
		if err == nil || skipped {
			if err := c.state.append(taken); err != nil {
				return err
			}
		}
		c.progress(Event{next.URL, c.fetcher.bytesRead() - before, err, c.frontier.waiting()})
		if failuresInARow == maxFailures {
			return fmt.Errorf("%d files in a row have failed, the last with: %w", maxFailures, err)
		}
	}
	return nil
}
