package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/http"
	"slices"

	"github.com/spf13/cobra"

	"github.com/earshot-mesh/earshot/internal/api"
)

const pinsRoute = "/api/v1/pins"

func pinCommand() *cobra.Command {
	return nameCommand(&cobra.Command{
		Use:   "pin [NAME|ID|URL]",
		Short: "Fetch a file and keep it on this router for good",
		Long: "Fetch a file and keep it on this router for good, and print its id.\n\n" +
			"A name's pin moves to each new version. With no argument, list the pins.",
		Example: "  earshot pin school/lesson1.mp4",
		Args:    cobra.MaximumNArgs(1),
	}, func(ctx context.Context, c *client, args []string) error {
		if err := c.authorise(); err != nil {
			return err
		}
		if len(args) == 0 {
			return c.listPins(ctx)
		}
		if isURL(args[0]) {
			pin, err := c.PinURL(ctx, args[0])
			if err != nil {
				return err
			}
			return c.print(pin, func(w io.Writer) { fmt.Fprintln(w, pin.ID) })
		}
		var pin api.Pin
		if err := c.callOn(ctx, http.MethodPut, pinsRoute, args[0], &pin); err != nil {
			return err
		}
		return c.print(pin, func(w io.Writer) { fmt.Fprintln(w, pin.ID) })
	})
}

func (c *client) listPins(ctx context.Context) error {
	mesh, err := api.Get[api.Pins](ctx, &c.Client, pinsRoute)
	if err != nil {
		return err
	}
	web, err := api.Get[[]api.WebPin](ctx, &c.Client, api.WebPinsRoute)
	if err != nil {
		return err
	}
	slices.SortFunc(web, func(a, b api.WebPin) int { return cmp.Compare(a.URL, b.URL) })
	return c.print(map[string]any{"pins": mesh.Pins, "web": web}, func(w io.Writer) {
		fmt.Fprintln(w, "PINNED\tSIZE")
		for _, p := range mesh.Pins {
			held := size(p.Size)
			if p == (api.Pin{Name: p.Name}) {
				held = "withdrawn"
			}
			fmt.Fprintf(w, "%s\t%s\n", plain(cmp.Or(p.Name, p.ID.String())), held)
		}
		for _, p := range web {
			fmt.Fprintf(w, "%s\t%s\n", plain(p.URL), size(p.Size))
		}
	})
}
