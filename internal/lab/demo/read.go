package demo

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/lab"
)

// A reading is what one read of a file cost.
type reading struct {
	reader string
	// hops is the mean over the chunks that were fetched.
	hops float64
	// time and airtime run to the last byte. The airtime is the whole mesh's.
	time, airtime time.Duration
	// afterwards is the airtime from then until the copies had settled.
	afterwards time.Duration
}

// read has a router read a file, and shows what that did to the mesh.
func (d *demo) read(ctx context.Context, f *file, reader int) error {
	r := d.mesh.Routers[reader]
	before, err := d.survey(ctx, f)
	if err != nil {
		return err
	}
	d.heading("%s reads %q (it holds: %s)", r.Name, f.name, holding(before[reader].copy))
	placement, err := d.placement(ctx, f)
	if err != nil {
		return err
	}
	d.say("Before: %s", targets(placement))

	air, start := d.mesh.Radio.Stats(), time.Now()
	if err := f.verify(ctx, r); err != nil {
		return fmt.Errorf("read %q on %s: %w", f.name, r.Name, err)
	}
	cost := reading{reader: r.Name, time: time.Since(start), airtime: d.mesh.Radio.Since(air).Airtime}
	d.say("It took %s, and the SHA-256 matches what was published.", seconds(cost.time))

	after, placement, err := d.settle(ctx, f)
	if err != nil {
		return err
	}
	cost.afterwards = d.mesh.Radio.Since(air).Airtime - cost.airtime
	for i := range after {
		after[i].subtract(before[i])
	}
	if v := after[reader]; v.fetched > 0 {
		cost.hops = float64(v.hops) / float64(v.fetched)
	}
	f.reads = append(f.reads, cost)

	d.draw(after, reader)
	if err := d.tabulate(after); err != nil {
		return err
	}
	d.say("\nAfter: %s", targets(placement))
	return nil
}

// verify reads the file by name, as a client of r does, and checks every byte.
func (f *file) verify(ctx context.Context, r *lab.Router) error {
	resp, err := client(r).Open(ctx, api.Path("/files/", f.name))
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	hash := sha256.New()
	if _, err := io.Copy(hash, resp.Body); err != nil {
		return err
	}
	if !bytes.Equal(hash.Sum(nil), f.sum) {
		return errors.New("the bytes differ from those that were published")
	}
	return nil
}
