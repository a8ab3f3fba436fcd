// Package demo shows Earshot's main job on an emulated mesh of real daemons.
//
// One corner of a grid publishes files, and the far corner reads them. Then the
// publisher is killed, and another router reads them from the copies that the
// first read left behind. Every figure comes from the daemons or the radio.
package demo

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/topology"
)

const (
	side      = 3
	loss      = 0.1
	publisher = 0
	farCorner = side*side - 1

	// period is short, so that targets move while somebody watches.
	period = time.Second
	// headroom is what a cache has beyond the size of all the files.
	headroom   = 1 << 20
	mapTimeout = time.Minute
)

type demo struct {
	mesh *lab.Mesh
	out  io.Writer
}

// Run plays the demo with the files at paths, and tells it to out. The process
// must have called lab.GainPrivilege.
func Run(ctx context.Context, out io.Writer, daemon string, paths []string) (err error) {
	files, total, err := inspect(paths)
	if err != nil {
		return err
	}
	grid, err := topology.Grid(side, side)
	if err == nil {
		grid, err = grid.WithLoss(loss)
	}
	if err != nil {
		return err
	}
	mesh, err := lab.New(lab.Config{
		Topology: grid, Seed: 1, Monitors: true, Daemon: daemon,
		// No copy is pushed, so that every copy shown was made by the transfer.
		Flags: []string{"--copies", "1", "--policy", "paper", "--period", period.String(), "--cache-size", fmt.Sprint(total + headroom)},
	})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, mesh.Close()) }()

	d := &demo{mesh, out}
	d.introduce(total + headroom)
	if err := mesh.Start(ctx); err != nil {
		return err
	}
	if err := d.awaitMaps(ctx, "The routers found each other"); err != nil {
		return err
	}
	return d.play(ctx, files)
}

func (d *demo) play(ctx context.Context, files []*file) error {
	origin := d.mesh.Routers[publisher]
	for _, f := range files {
		d.heading("%s publishes %q (%s)", origin.Name, f.name, size(f.size))
		if err := f.publish(ctx, origin); err != nil {
			return err
		}
		d.say("Its id is %s.", f.id)
		if err := d.read(ctx, f, farCorner); err != nil {
			return err
		}
	}

	d.heading("The publisher, %s, is killed", origin.Name)
	origin.Kill()
	d.mesh.Radio.Partition(publisher)
	if err := d.awaitMaps(ctx, "The others took it off the map"); err != nil {
		return err
	}
	for _, f := range files {
		views, err := d.survey(ctx, f)
		if err != nil {
			return err
		}
		if err := d.read(ctx, f, neediest(d.mesh.Topology, views)); err != nil {
			return err
		}
	}
	return d.summarise(files)
}

func (d *demo) awaitMaps(ctx context.Context, news string) error {
	ctx, cancel := context.WithTimeout(ctx, mapTimeout)
	defer cancel()
	start := time.Now()
	if err := d.mesh.AwaitMaps(ctx); err != nil {
		return err
	}
	d.say("%s in %s.", news, seconds(time.Since(start)))
	return nil
}

// neediest returns the router that makes the hardest second reader: of those with
// least of the file, the one farthest from a complete copy.
func neediest(grid *topology.Topology, views []view) int {
	best, bestHops := -1, 0
	for i, v := range views {
		if v.dead || i == farCorner {
			continue
		}
		hops := len(views)
		for holder, h := range views {
			if h.copy.Complete {
				hops = min(hops, grid.Hops(i, holder))
			}
		}
		if best < 0 || cmp.Or(cmp.Compare(v.copy.Bytes, views[best].copy.Bytes), cmp.Compare(bestHops, hops)) < 0 {
			best, bestHops = i, hops
		}
	}
	return best
}
