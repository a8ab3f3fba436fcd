package main

import (
	"context"
	"io"
	"net/http"
	"strings"

	"github.com/spf13/cobra"

	"github.com/earshot-mesh/earshot/internal/api"
)

func unpinCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "unpin NAME|ID|URL",
		Short:   "Take a pin off, and leave the file to the cache",
		Example: "  earshot unpin school/lesson1.mp4\n  earshot unpin --prefix http://example.org/course/",
		Args:    cobra.ExactArgs(1),
	}
	prefix := cmd.Flags().Bool("prefix", false, "unpin every URL that starts with this one")
	return nameCommand(cmd, func(ctx context.Context, c *client, args []string) error {
		err := c.authorise()
		switch {
		case err != nil:
		case *prefix:
			err = c.unpinUnder(ctx, args[0])
		case isURL(args[0]):
			err = c.UnpinURL(ctx, args[0])
		default:
			err = c.callOn(ctx, http.MethodDelete, pinsRoute, args[0], nil)
		}
		if err != nil {
			return err
		}
		return c.print(map[string]string{"unpinned": args[0]}, func(io.Writer) {})
	})
}

func (c *client) unpinUnder(ctx context.Context, prefix string) error {
	u, err := parseWebURL(prefix)
	if err != nil {
		return err
	}
	// Without a slash, http://example.org would also match http://example.org.uk.
	u.Host = strings.ToLower(u.Host)
	if u.Path == "" {
		u.Path = "/"
	}
	pins, err := api.Get[[]api.WebPin](ctx, &c.Client, api.WebPinsRoute)
	if err != nil {
		return err
	}
	result := failf(exitNotFound, "no pinned URL starts with %s; `earshot pin` lists them", u)
	for _, pin := range pins {
		if !strings.HasPrefix(pin.URL, u.String()) {
			continue
		}
		// It may have gone with one that redirects to it.
		err := c.UnpinURL(ctx, pin.URL)
		if err != nil && statusOf(err) != http.StatusNotFound {
			return err
		}
		result = nil
	}
	return result
}
