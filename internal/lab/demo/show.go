package demo

import (
	"fmt"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/earshot-mesh/earshot/internal/api"
)

// cellWidth is the room for one router in the picture.
const cellWidth = 22

func (d *demo) say(format string, args ...any) { fmt.Fprintf(d.out, format+"\n", args...) }

func (d *demo) heading(format string, args ...any) { d.say("\n== "+format, args...) }

func (d *demo) introduce(cache int64) {
	d.say(`Earshot on an emulated mesh: %d real daemons in a %dx%d grid, each with a cache of
%s. A router hears only its neighbours, and every link loses %.0f %% of frames.

A router may keep what it relays or overhears, as an optional copy. The manager
gives each file a target of R_i copies, from its popularity and the room in the
caches. The deficit D_i is R_i less the E_i copies that exist. While it is above
0, a reader keeps a network-demand copy, which is not evicted without consent.
`, side*side, side, side, size(cache), 100*loss)
}

// draw pictures the grid, with each router's part in a read and what it holds.
func (d *demo) draw(views []view, reader int) {
	d.say("")
	for first := 0; first < len(views); first += side {
		var parts, copies, links string
		for i := first; i < first+side; i++ {
			label := fmt.Sprintf("[%s] %s ", d.mesh.Routers[i].Name, part(views[i], i == reader))
			if i < first+side-1 {
				label += strings.Repeat("-", cellWidth-len(label)-1) + " "
			}
			link := "|"
			if first+side == len(views) {
				link = ""
			}
			parts += label
			copies += fmt.Sprintf(" %-4s%-*s", link, cellWidth-5, class(views[i].copy))
			links += fmt.Sprintf(" %-*s", cellWidth-1, link)
		}
		for _, line := range []string{parts, copies, links} {
			d.say("%s", strings.TrimRight("  "+line, " "))
		}
	}
}

// part names the chief thing that a router did.
func part(v view, reader bool) string {
	switch {
	case v.dead:
		return "dead"
	case reader:
		return "read"
	case v.served > 0:
		return "served"
	case v.relayed > 0:
		return "relayed"
	case v.overheard > 0:
		return "overheard"
	}
	return "idle"
}

func (d *demo) tabulate(views []view) error {
	table := tabwriter.NewWriter(d.out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "  \tCHUNKS\tSEGMENTS\tSEGMENTS\tCOPY\n  ROUTER\tSERVED\tRELAYED\tOVERHEARD\tHELD")
	for i, v := range views {
		if !v.dead {
			fmt.Fprintf(table, "  %s\t%d\t%d\t%d\t%s\n", d.mesh.Routers[i].Name, v.served, v.relayed, v.overheard, holding(v.copy))
		}
	}
	return table.Flush()
}

func (d *demo) summarise(files []*file) error {
	d.heading("What the reads cost")
	table := tabwriter.NewWriter(d.out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "  FILE\tPUBLISHER\tREADER\tHOPS\tTIME\tAIRTIME\tAFTERWARDS")
	for _, f := range files {
		for i, state := range []string{"alive", "dead"} {
			r := f.reads[i]
			fmt.Fprintf(table, "  %q\t%s\t%s\t%.1f\t%s\t%s\t%s\n",
				f.name, state, r.reader, r.hops, seconds(r.time), seconds(r.airtime), seconds(r.afterwards))
		}
	}
	fmt.Fprint(table, `
Hops are the mean over the chunks. Airtime is that of all routers together, up to
the last byte. Afterwards is the airtime from then until the copies had settled.
`)
	return table.Flush()
}

// class is empty if there is no copy.
func class(c api.Copy) string {
	switch {
	case c.Class != "" && !c.Complete:
		return "partial"
	case c.Class == "demand":
		return "network-demand"
	}
	return c.Class
}

func holding(c api.Copy) string {
	switch {
	case c.Class == "":
		return "nothing"
	case !c.Complete:
		return fmt.Sprintf("%s of %s (%s)", size(c.Bytes), size(c.Size), c.Via)
	}
	return fmt.Sprintf("%s copy (%s)", class(c), c.Via)
}

func targets(p api.Placement) string {
	return fmt.Sprintf("popularity p_i = %.2f, target R_i = %d, copies E_i = %d, deficit D_i = %d", p.Popularity, p.Target, p.Copies, p.Deficit)
}

func size(bytes int64) string { return humanize.IBytes(uint64(max(bytes, 0))) }

func seconds(d time.Duration) string { return fmt.Sprintf("%.3f s", d.Seconds()) }
