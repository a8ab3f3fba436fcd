package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/earshot-mesh/earshot/internal/lab"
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
}

func addMeshFlags(cmd *cobra.Command, defaultTopology string) *meshFlags {
	f := &meshFlags{cmd: cmd}
	flags := cmd.Flags()
	flags.StringVar(&f.topology, "topology", defaultTopology, topology.Forms)
	flags.Float64Var(&f.loss, "loss", 0, "share of attempts lost on every link (default: as in the file, or else 0.1)")
	flags.Uint64Var(&f.seed, "seed", 1, "seed for losses and for random:N")
	flags.BoolVar(&f.monitors, "monitors", false, "give each router a monitor interface, to overhear unicast")
	flags.StringVar(&f.earshot, "earshot", "", "the daemon's binary (default: beside this program, or on PATH)")
	return f
}

// config gains privilege, which may run the program anew, so call it first.
func (f *meshFlags) config() (lab.Config, error) {
	if err := lab.GainPrivilege(); err != nil {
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
	return lab.Config{Topology: topo, Seed: f.seed, Monitors: f.monitors, Daemon: daemon}, err
}
