package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/service/library/names"
)

// uploadsAtOnce lets small files share the router's waits for its disk and keepers.
const uploadsAtOnce = 8

func (c *client) addFolder(ctx context.Context, folder, name string, hidden bool, copies api.CopyCount) error {
	prefix := strings.TrimSuffix(name, "/")
	if prefix != "" {
		if err := names.Check(prefix); err != nil {
			return fmt.Errorf("%w; choose another with --name", err)
		}
		prefix += "/"
	}
	if err := c.authorise(); err != nil {
		return err
	}
	published, err := c.published(ctx, prefix)
	if err != nil {
		return err
	}
	entries := walkFolder(folder, prefix, hidden)
	if len(entries) == 0 {
		return fmt.Errorf("%s has no files", folder)
	}
	err = c.addEntries(ctx, entries, published, copies)
	return cmp.Or(err, c.summarise(entries, err == nil))
}

// published returns the names with a prefix that this router has published, and
// whose files it has whole.
func (c *client) published(ctx context.Context, prefix string) (map[string]api.File, error) {
	status, err := api.Get[api.Status](ctx, &c.Client, "/api/v1/status")
	if err != nil {
		return nil, err
	}
	list, err := c.list(ctx, prefix, false) // a name that it misses is only sent again
	if err != nil || len(list.Files) == 0 {
		return nil, err
	}
	copies, err := c.copies(ctx)
	whole, files := map[content.ID]bool{}, map[string]api.File{}
	for _, held := range copies {
		whole[held.ID] = held.Complete && held.Pinned
	}
	for _, f := range list.Files {
		if f.Publisher == status.Router.ID && whole[f.ID] {
			files[f.Name] = f
		}
	}
	return files, err
}

// addEntries goes on past a file that fails, unless every other would fail too.
func (c *client) addEntries(ctx context.Context, entries []*entry, published map[string]api.File, copies api.CopyCount) error {
	var total int64
	for _, e := range entries {
		total += e.Size
	}
	bar := c.progress(0, total)
	defer bar.erase()
	g, going := errgroup.WithContext(ctx)
	g.SetLimit(uploadsAtOnce)
	for _, e := range entries {
		if e.Outcome != untried || going.Err() != nil {
			continue
		}
		g.Go(func() error {
			err := c.addEntry(ctx, e, published[e.Name], copies, bar)
			if err == nil {
				return nil
			}
			if ctx.Err() != nil || unreached(err) || statusOf(err) == http.StatusUnauthorized {
				return err
			}
			e.fail(err)
			return nil
		})
	}
	return cmp.Or(g.Wait(), ctx.Err())
}

func (c *client) addEntry(ctx context.Context, e *entry, before api.File, copies api.CopyCount, bar *progress) error {
	f, err := os.Open(e.Path)
	if err != nil {
		return err
	}
	defer f.Close()
	info, err := f.Stat() // it may have changed since the walk
	if err != nil {
		return err
	}
	e.Size = info.Size()
	if before.Name != "" && before.Size == e.Size && hasCopies(before, copies) {
		if id, err := sumOf(f, e.Size); err == nil && id == before.ID {
			bar.add(e.Size)
			e.ID, e.Outcome = id, unchanged
			return nil
		}
	}
	file, err := c.publish(ctx, e.Name, io.TeeReader(f, bar), e.Size, copies)
	if err == nil {
		e.ID, e.Outcome = file.ID, added
	}
	return err
}

// sumOf returns the id of a file's first bytes.
func sumOf(f *os.File, length int64) (content.ID, error) {
	var sum content.Sum
	_, err := io.Copy(&sum, io.NewSectionReader(f, 0, length))
	return sum.ID(), err
}

// summarise prints what became of the entries, and returns an error if any failed.
func (c *client) summarise(entries []*entry, finished bool) error {
	counts := map[string]int{}
	var first error
	for _, e := range entries {
		counts[e.Outcome]++
		first = cmp.Or(first, e.err)
		if e.Why != "" && !c.json {
			fmt.Fprintf(c.err, "%s %s: %s\n", e.Outcome, plain(e.Path), plain(e.Why))
		}
	}
	result := map[string]any{"files": entries}
	for _, outcome := range []string{added, unchanged, skipped, failed, untried} {
		result[outcome] = counts[outcome]
	}
	err := c.print(result, func(w io.Writer) {
		for _, e := range entries {
			if e.Outcome == added || e.Outcome == unchanged {
				fmt.Fprintf(w, "%v  %s\n", e.ID, plain(e.Name))
			}
		}
	})
	worthSumming := finished || counts[added] > 0
	if worthSumming && !c.json {
		fmt.Fprintf(c.err, "%d added, %d unchanged, %d skipped, %d failed, %d untried\n",
			counts[added], counts[unchanged], counts[skipped], counts[failed], counts[untried])
	}
	if first != nil {
		return failf(exitCode(first), "%d of the files failed; correct that and run the same command, which sends only what is missing", counts[failed])
	}
	return err
}
