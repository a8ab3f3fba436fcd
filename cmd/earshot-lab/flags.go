package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/radio"
	"github.com/earshot-mesh/earshot/internal/lab/topology"
)

// meshFlags are the flags of every command that runs a live mesh.
type meshFlags struct {
	cmd      *cobra.Command
	topology string
	loss     float64
	seed     uint64
	monitors bool
	earshot  string

	radio        string
	overhear     float64
	groupQueue   bool
	storageEvery int
}

func addMeshFlags(cmd *cobra.Command, defaultTopology string, defaultRadio radio.Standard) *meshFlags {
	f := &meshFlags{cmd: cmd}
	flags := cmd.Flags()
	flags.StringVar(&f.topology, "topology", defaultTopology, topology.Forms)
	flags.Float64Var(&f.loss, "loss", 0, "share of attempts lost on every link (default: as in the file, or else 0.1)")
	flags.Uint64Var(&f.seed, "seed", 1, "seed for losses and for random:N")
	flags.BoolVar(&f.monitors, "monitors", false, "give each router a monitor interface, to overhear unicast")
	flags.StringVar(&f.radio, "radio", string(defaultRadio), "the radio: n, which aggregates frames, or g, which does not")
	flags.Float64Var(&f.overhear, "overhear", 1, "share of others' unicast that monitors decode, where 0 is deaf; implies --monitors")
	flags.BoolVar(&f.groupQueue, "group-queue", false, "keep group frames in a queue of their own, as a real driver does")
	flags.IntVar(&f.storageEvery, "storage-every", 0, "only every `N`th router has storage, from router 0 (default: all)")
	flags.StringVar(&f.earshot, "earshot", "", "the daemon's binary (default: beside this program, or on PATH)")
	return f
}

// config gains privilege, which may run the program anew, so call it first.
func (f *meshFlags) config() (lab.Config, error) {
	if err := lab.GainPrivilege(); err != nil {
		return lab.Config{}, err
	}
	standard := radio.Standard(strings.ToLower(f.radio))
	if err := errors.Join(standard.Check(), f.check()); err != nil {
		return lab.Config{}, err
	}
	topo, err := topology.Parse(f.topology, f.seed)
	if err == nil && f.cmd.Flags().Changed("loss") {
		topo, err = topo.WithLoss(f.loss)
	}
	if err != nil {
		return lab.Config{}, err
	}
	if n := topo.Omitted(); n > 0 {
		fmt.Fprintf(f.cmd.ErrOrStderr(), "Using the largest radio island: %d of the file's %d routers.\n", topo.Len(), topo.Len()+n)
	}
	daemon, err := lab.FindDaemon(f.earshot)
	return lab.Config{
		Topology: topo, Seed: f.seed, Daemon: daemon, StorageEvery: f.storageEvery,
		Radio: standard, GroupQueue: f.groupQueue,
		Monitors: f.monitors || f.cmd.Flags().Changed("overhear"), MonitorLoss: 1 - f.overhear,
	}, err
}

func (f *meshFlags) check() error {
	given := f.cmd.Flags().Changed
	switch {
	case !(f.overhear >= 0 && f.overhear <= 1):
		return fmt.Errorf("--overhear is a share from 0 to 1, such as 0.5 for half, not %v", f.overhear)
	case given("overhear") && given("monitors") && !f.monitors:
		return errors.New("--overhear needs monitors, and --monitors=false takes them away")
	case given("storage-every") && f.storageEvery < 1:
		return fmt.Errorf("--storage-every is 1 or more, not %d", f.storageEvery)
	}
	return nil
}
