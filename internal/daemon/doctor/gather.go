package doctor

import (
	"bytes"
	"context"
	"errors"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/spf13/pflag"
	"golang.org/x/sys/unix"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/daemon/config"
	"github.com/earshot-mesh/earshot/sniff"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// listenFor is long enough for three beacons.
	listenFor = 3 * time.Second
	patience  = 15 * time.Second
)

// Air compares what the mesh interfaces took in with what got past the firewall.
type Air struct {
	// Heard counts other routers' group frames as a packet socket saw them.
	Heard uint64
	// Delivered counts the frames that the daemon read meanwhile.
	Delivered uint64
}

// Gather asks a daemon, and reads configFile unless that is empty. If the daemon
// is on this machine, it also looks at what the daemon cannot see.
func Gather(ctx context.Context, c *api.Client, configFile string, local bool) Facts {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	f := Facts{ConfigFile: configFile}
	if configFile != "" {
		f.ConfigFaults = checkConfig(configFile)
	}
	f.ask(ctx, c)
	if f.Silent != nil || !local {
		return f
	}
	state, err := unix.Adjtimex(new(unix.Timex))
	f.ClockAdrift = err == nil && state == unix.TIME_ERROR
	if f.alone() || f.Status.Mesh.Neighbours > 0 {
		return f
	}
	before := delivered(f.Status.Frames)
	heard, err := listen(ctx, f.mesh())
	f.ask(ctx, c)
	if err == nil {
		f.Air = &Air{Heard: heard, Delivered: delivered(f.Status.Frames) - before}
	}
	return f
}

func (f *Facts) ask(ctx context.Context, c *api.Client) {
	var peers api.Peers
	f.Status, f.Silent = api.Get[api.Status](ctx, c, "/api/v1/status")
	if f.Silent == nil {
		peers, f.Silent = api.Get[api.Peers](ctx, c, "/api/v1/peers")
	}
	f.Peers, f.Now = peers.Peers, time.Now()
}

func delivered(s sublayer.Stats) uint64 {
	return s.Received + s.WrongKey + s.OtherVersion + s.Malformed
}

func checkConfig(path string) error {
	flags := pflag.NewFlagSet("serve", pflag.ContinueOnError)
	config.Flags(flags)
	if err := flags.Set("config", path); err != nil {
		return err
	}
	c, err := config.Load(flags)
	if err != nil {
		return err
	}
	if _, err := c.MeshKey(); !errors.Is(err, config.ErrNoKey) {
		return err
	}
	return nil
}

// listen counts other routers' group frames. A packet socket comes before the firewall.
func listen(ctx context.Context, mesh []api.Interface) (uint64, error) {
	own, err := net.Interfaces()
	if err != nil {
		return 0, err
	}
	var heard atomic.Uint64
	var readers sync.WaitGroup
	defer readers.Wait()
	for _, i := range mesh {
		source, err := sniff.Listen(i.Name, sniff.Options{})
		if err != nil {
			return 0, err
		}
		defer source.Close()
		readers.Go(func() {
			for d, err := source.Next(); err == nil; d, err = source.Next() {
				sent := func(iface net.Interface) bool { return bytes.Equal(iface.HardwareAddr, d.Transmitter) }
				if d.Dst.Addr() == sublayer.Group() && !slices.ContainsFunc(own, sent) {
					heard.Add(1)
				}
			}
		})
	}
	err = task.Sleep(ctx, listenFor)
	return heard.Load(), err
}
