package main

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/task"
)

const (
	pollRestore = 250 * time.Millisecond
	// waitForMesh is how long a router that has just started gets to find a neighbour.
	waitForMesh = 30 * time.Second
)

// restoreAdvice says what to do about each cause.
var restoreAdvice = []struct{ cause, advice string }{
	{api.CauseNoCopy, "a file with no copy must be added or pinned again, unless a router that has one comes back"},
	{api.CauseForgotten, "if you have not removed the names that no router knows, take them back with `earshot restore --republish`"},
	{api.CauseTaken, "a name that another router has taken must be removed there before it can be published here"},
}

// awaitRestore has the daemon try for what is missing, and says how that went.
func (c *client) awaitRestore(ctx context.Context, republish bool) error {
	if err := c.authorise(); err != nil {
		return err
	}
	r, err := c.RetryRestore(ctx, republish)
	began := time.Now()
	busy := func() bool {
		patient := r.State == api.RestoreWaiting && time.Since(began) < waitForMesh
		return patient || r.State == api.RestoreWorking
	}
	if err == nil && busy() && !c.json {
		fmt.Fprintln(c.err, "Waiting for the daemon to fetch from the mesh. It goes on if you press Ctrl-C.")
	}
	for err == nil && busy() {
		if err := task.Sleep(ctx, pollRestore); err != nil {
			return withAdvice(err, "the daemon goes on with the restore")
		}
		r, err = api.Get[api.Restore](ctx, &c.Client, api.RestoreRoute)
	}
	if err != nil {
		return err
	}
	if err := c.print(r, func(w io.Writer) { printRestore(w, r) }); err != nil {
		return err
	}
	return restoreFailure(r)
}

func printRestore(w io.Writer, r api.Restore) {
	switch r.State {
	case api.RestoreNone:
		fmt.Fprintln(w, "No restore is under way, so nothing is missing. `earshot restore FILE` starts one.")
	case api.RestoreDone, api.RestoreIncomplete:
		for _, m := range r.List {
			fmt.Fprintf(w, "missing %s\t%s\t%s\n", plain(m.Kind), plain(m.What), plain(m.Why))
		}
		if more := r.Missing - len(r.List); more > 0 {
			fmt.Fprintf(w, "and %d more\n", more)
		}
		fmt.Fprintf(w, "Names and pins: %d restored, %d removed since the backup, %d missing\n", r.Restored, r.Removed, r.Missing)
	}
}

func restoreFailure(r api.Restore) error {
	switch r.State {
	case api.RestoreWaiting:
		return failf(exitUnavailable, "no other router is in reach, so nothing has been fetched yet\n"+
			"the daemon starts by itself when one is; `earshot doctor` helps to find out why none is")
	case api.RestoreFailed:
		return fmt.Errorf("%s\nstop the daemon, and run `earshot restore FILE` again", r.Error)
	case api.RestoreIncomplete:
		lines := []string{"the restore is not complete", r.Error}
		for _, a := range restoreAdvice {
			if slices.ContainsFunc(r.List, func(m api.Missing) bool { return m.Cause == a.cause }) {
				lines = append(lines, a.advice)
			}
		}
		lines = append(lines, "the daemon keeps trying until `earshot restore --finish`")
		return failf(exitUnavailable, "%s", strings.Join(lines, "\n"))
	}
	return nil
}

func (c *client) finishRestore(ctx context.Context) error {
	if err := c.authorise(); err != nil {
		return err
	}
	if err := c.FinishRestore(ctx); err != nil {
		return err
	}
	return c.print(map[string]string{"state": api.RestoreNone}, func(w io.Writer) {
		fmt.Fprintln(w, "The daemon no longer looks for what was missing.")
	})
}
