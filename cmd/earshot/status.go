package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/earshot-mesh/earshot/board"
	"github.com/earshot-mesh/earshot/internal/api"
)

func statusCommand() *cobra.Command {
	return clientCommand(&cobra.Command{
		Use:     "status",
		Short:   "Show a router, its mesh, its cache and its hardware",
		Example: "  earshot status\n  earshot status --json | jq .cache",
		Args:    cobra.NoArgs,
	}, func(ctx context.Context, c *client, _ []string) error {
		s, err := api.Get[api.Status](ctx, &c.Client, "/api/v1/status")
		if err != nil {
			return err
		}
		return c.print(s, func(w io.Writer) {
			printStatus(w, &s)
			printSetup(w, &s)
			printBoard(w, &s.Board, s.Setup.NoCache == "")
		})
	})
}

func printStatus(w io.Writer, s *api.Status) {
	r, c, t, f := &s.Router, &s.Cache, &s.Transfers, &s.Frames
	fmt.Fprintf(w, "Router\t%s (%v), earshot %s, up %v\n", plain(r.Name), r.ID, r.Version, time.Duration(r.Uptime)*time.Second)
	if s.Mesh.Routers == 1 {
		fmt.Fprintln(w, "Mesh\talone")
	} else {
		fmt.Fprintf(w, "Mesh\t%d routers, %d links, %d next door; manager %v\n", s.Mesh.Routers, s.Mesh.Links, s.Mesh.Neighbours, s.Mesh.Manager)
	}
	fmt.Fprintf(w, "Cache\t%s of %s: %s original, %s network-demand, %s optional; policy %s\n",
		size(c.Original+c.Demand+c.Optional), size(c.Size), size(c.Original), size(c.Demand), size(c.Optional), r.Policy)
	fmt.Fprintf(w, "Pinned\t%s of %s\n", size(c.Pinned), size(c.PinQuota))
	fmt.Fprintf(w, "Requests\t%d served from here, %d from the mesh, %d failed\n", t.LocalHits, t.Downloads+t.Shared, t.Failed)
	fmt.Fprintf(w, "Segments\t%d relayed, %d overheard; forwarding %s\n", t.SegmentsRelayed, t.SegmentsOverheard, r.Forwarding)
	fmt.Fprintf(w, "Dropped\t%d with a wrong key, %d malformed, %d corrupt chunks\n", f.WrongKey, f.Malformed, t.ChunksCorrupt)
}

func printSetup(w io.Writer, s *api.Status) {
	if !s.Setup.HasKey {
		fmt.Fprintln(w, "Key\tnone; `earshot doctor` says how to join a mesh")
	}
	if s.Setup.NoCache != "" {
		fmt.Fprintf(w, "No cache\t%s\n", plain(s.Setup.NoCache))
	}
	if s.Setup.Stale {
		fmt.Fprintln(w, "Settings\tthe latest reload failed, so older ones are in force")
	}
	for _, i := range s.Interfaces {
		notes := i.Role
		if i.Flooded {
			notes += "; floods, so data is never broadcast"
		}
		if c := i.Capture; c != nil {
			notes += fmt.Sprintf("; %d datagrams overheard, %d frames missed, %d malformed", c.Datagrams, c.Overrun, c.Malformed)
		}
		if i.Trouble != "" {
			notes += "; " + i.Trouble
		}
		fmt.Fprintf(w, "Interface\t%s, %s\n", plain(i.Name), plain(notes))
	}
}

func printBoard(w io.Writer, b *board.Info, hasStorage bool) {
	fmt.Fprintf(w, "Board\t%s, %s of %s memory free\n", cmp.Or(b.Model, "unknown model"), size(b.Memory.Available), size(b.Memory.Total))
	if hasStorage {
		fmt.Fprintf(w, "Storage\t%s of %s free on %s (%s)\n", size(b.Storage.Free), size(b.Storage.Total), b.Storage.MountPoint, b.Storage.FileSystem)
	}
	for _, r := range b.Radios {
		fmt.Fprintf(w, "Radio\t%s, %s, %d MHz, %d stations\n", r.Interface, r.Mode, r.FrequencyMHz, len(r.Stations))
	}
}
