package bench

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/earshot-mesh/earshot/internal/lab/radio"
)

// Past either of these, times say more about the machine than about the system.
// The radio's thread has priority, so it may keep time while daemons starve.
const (
	maxLag  = time.Millisecond
	maxBusy = 0.9
)

// measure counts all that happens from the first request until the air is quiet.
func (t *trial) measure(ctx context.Context) error {
	r := t.result
	counters, errCounters := t.counters(ctx)
	uplink, errUplink := t.mesh.Origin.UplinkBytes()
	if err := errors.Join(errCounters, errUplink); err != nil {
		return err
	}
	sampling, stopSampling := context.WithCancel(ctx)
	defer stopSampling()
	memory := make(chan int64, 1)
	go func() { memory <- peakMemory(sampling, t.processes) }()

	meter, before, start := newAirMeter(), t.mesh.Radio.Stats(), time.Now()
	t.mesh.Radio.Watch(meter.count)
	if err := t.timeDownloads(ctx); err != nil {
		return err
	}
	if t.workload.Name != Idle && t.workload.Name != Hit {
		tail, ended := meter.awaitQuiet(ctx, t.quiet)
		r.Tail = tail.Seconds()
		if !ended {
			t.warn("still sending %v after the last download, so its airtime is understated", tail.Round(time.Second))
		}
	}
	t.mesh.Radio.Watch(nil)
	r.Kinds = meter.kinds
	r.setAir(t.mesh.Radio.Since(before), time.Since(start))
	stopSampling()
	r.Memory = <-memory

	r.Counters, errCounters = t.counters(ctx)
	for name := range r.Counters {
		r.Counters[name] -= counters[name]
	}
	r.Uplink, errUplink = t.mesh.Origin.UplinkBytes()
	r.Uplink -= uplink
	if t.workload.Name == Hit && r.Uplink > int64(t.workload.sizes[0]/100) {
		return fmt.Errorf("the file was not cached: %d more bytes came from the origin", r.Uplink)
	}
	return errors.Join(ctx.Err(), errCounters, errUplink)
}

// timeDownloads also warns if the machine was too busy for the times to mean much.
func (t *trial) timeDownloads(ctx context.Context) error {
	r := t.result
	cpuBefore, err := readCPU()
	if err != nil {
		return err
	}
	person, err := newPerson(ctx, t.mesh, t.workload.beside)
	if err != nil {
		return fmt.Errorf("start the person's own %s: %w", t.workload.beside, err)
	}
	var timings []timing
	before, start := t.mesh.Radio.Stats(), time.Now()
	r.Own, err = runBeside(ctx, person, func() (err error) {
		timings, err = t.replay(ctx)
		r.Duration = time.Since(start).Seconds()
		return err
	})
	if err != nil {
		return err
	}
	r.setTimes(timings)

	cpu, err := readCPU()
	lag := t.mesh.Radio.Since(before).Lag.Mean()
	r.Lag, r.Busy = lag.Seconds(), cpu.busySince(cpuBefore)
	overloaded := lag > maxLag || r.Busy > maxBusy
	// A hit is meant to go as fast as the processors let it.
	if len(timings) > 0 && t.workload.Name != Hit && overloaded {
		t.warn("the machine was too busy to trust the times: the radio lagged by %v, and the processors were %.0f %% busy",
			lag.Round(time.Microsecond), 100*r.Busy)
	}
	return err
}

func (r *Result) setTimes(timings []timing) {
	r.Downloads = len(timings)
	if r.Downloads == 0 {
		return
	}
	whole := make([]float64, len(timings))
	for i, t := range timings {
		whole[i] = t.last.Seconds()
		r.MeanFirstByte += t.first.Seconds() / float64(len(timings))
	}
	r.MeanDownload, r.P95Download = meanAndP95(whole)
}

func (r *Result) setAir(stats radio.Stats, elapsed time.Duration) {
	r.Airtime, r.Dropped = stats.Airtime.Seconds(), stats.Dropped
	r.Frames, r.Transmissions = stats.Frames, stats.Transmissions
	r.MeanAirShare = r.Airtime / elapsed.Seconds() / float64(len(stats.Routers))
	for _, router := range stats.Routers {
		r.MaxAirShare = max(r.MaxAirShare, router.Airtime.Seconds()/elapsed.Seconds())
	}
}
