package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/earshot-mesh/earshot/internal/api"
)

func peersCommand() *cobra.Command {
	return clientCommand(&cobra.Command{
		Use:     "peers",
		Short:   "List the other routers of the mesh, nearest first",
		Example: "  earshot peers --server 192.168.1.1:8747",
		Args:    cobra.NoArgs,
	}, func(ctx context.Context, c *client, _ []string) error {
		list, err := api.Get[api.Peers](ctx, &c.Client, "/api/v1/peers")
		if err != nil {
			return err
		}
		return c.print(list, func(w io.Writer) {
			fmt.Fprintln(w, "ID\tNAME\tHOPS\tAIRTIME\tCACHE\tNOTES")
			for _, p := range list.Peers {
				fmt.Fprintf(w, "%v\t%s\t%d\t%d µs\t%s\t%s\n", p.ID, plain(p.Name), p.Hops, p.Airtime, size(p.Capacity), notes(p))
			}
		})
	})
}

func notes(p api.Peer) string {
	var all []string
	for _, l := range p.Links {
		all = append(all, fmt.Sprintf("%s: %g Mbit/s, %.0f %% heard", cmp.Or(l.Interface, "routed"), l.Rate, 100*l.Delivery))
	}
	if p.Monitor {
		all = append(all, "monitor")
	}
	if p.Manager {
		all = append(all, "manager")
	}
	return strings.Join(all, "; ")
}
