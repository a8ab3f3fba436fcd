package main

import (
	"cmp"
	"context"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/service/library/names"
)

// completeWithin is how long the shell is kept waiting for names.
const completeWithin = 3 * time.Second

// pathOf returns the route of a file, given its name or its id. A slash before a
// name says that it is one, however like an id it looks.
func pathOf(nameOrID string) (string, error) {
	if id, err := content.ParseID(nameOrID); err == nil {
		return "/content/" + id.String(), nil
	}
	if isURL(nameOrID) {
		return "", failf(exitUsage, "this takes a name or an id, and %.80q is a URL", nameOrID)
	}
	name := strings.TrimPrefix(nameOrID, "/")
	return api.Path("/files/", name), names.Check(name)
}

// callOn is an admin's call about one file, at a route that goes on with its path.
func (c *client) callOn(ctx context.Context, method, route, nameOrID string, answer any) error {
	path, err := pathOf(nameOrID)
	if err != nil {
		return err
	}
	if err := c.authorise(); err != nil {
		return err
	}
	return c.suggestName(ctx, nameOrID, c.Call(ctx, method, route+path, answer))
}

// suggestName adds to the failure of an id, if a file has that as its name. That
// file is never used instead, since anyone can publish anything under such a name.
func (c *client) suggestName(ctx context.Context, nameOrID string, err error) error {
	_, notAnID := content.ParseID(nameOrID)
	if notAnID == nil && slices.Contains([]int{http.StatusNotFound, http.StatusConflict}, statusOf(err)) &&
		c.Call(ctx, http.MethodGet, "/api/v1/files/"+nameOrID, nil) == nil {
		return withAdvice(err, "that was taken for an id; for the file with that name, write /%s", nameOrID)
	}
	return err
}

// list returns the files whose names have a prefix, from as many answers as it takes.
// With count, it also asks which have too few copies, which takes longer.
func (c *client) list(ctx context.Context, prefix string, count bool) (api.Files, error) {
	all := api.Files{Files: []api.File{}}
	for range api.MaxListings {
		query := url.Values{"prefix": {prefix}, "after": {all.Next}, "count": {strconv.FormatBool(count)}}
		part, err := api.Get[api.Files](ctx, &c.Client, "/api/v1/files?"+query.Encode())
		all.Files, all.Cause, all.Next = append(all.Files, part.Files...), cmp.Or(all.Cause, part.Cause), part.Next
		if err != nil || part.Next == "" {
			all.Complete = part.Complete && all.Cause == ""
			return all, err
		}
	}
	all.Cause = "there are more names than one listing can hold; give a longer prefix"
	return all, nil
}

// nameCommand is clientCommand for a command whose argument the shell completes
// from the mesh's names.
func nameCommand(cmd *cobra.Command, run func(ctx context.Context, c *client, args []string) error) *cobra.Command {
	cmd.ValidArgsFunction = func(cmd *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
		var c client
		c.Server, _ = cmd.Flags().GetString("server") // clientCommand adds it
		if len(args) > 0 || c.connect(cmd) != nil {
			return nil, cobra.ShellCompDirectiveNoFileComp
		}
		ctx, cancel := context.WithTimeout(cmd.Context(), completeWithin)
		defer cancel()
		list, _ := c.list(ctx, typed, false) // with no answer, there is nothing to offer
		return completions(list.Files, len(typed))
	}
	return clientCommand(cmd, run)
}

// completions offers each name as far as its next slash after the bytes typed, so that
// the shell goes a folder at a time.
func completions(files []api.File, typed int) (offered []string, how cobra.ShellCompDirective) {
	how = cobra.ShellCompDirectiveNoFileComp
	for _, f := range files {
		if plain(f.Name) != f.Name || len(f.Name) < typed {
			continue
		}
		if slash := strings.IndexByte(f.Name[typed:], '/'); slash >= 0 {
			f.Name, how = f.Name[:typed+slash+1], how|cobra.ShellCompDirectiveNoSpace
		}
		offered = append(offered, f.Name)
	}
	return slices.Compact(offered), how
}
