package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"syscall"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/radio"
)

// mapTimeout is how long up waits for the daemons to agree on the map.
const mapTimeout = time.Minute

func upCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "up [flags] [-- COMMAND [ARG...]]",
		Short: "Run a mesh of real daemons, to play with or to run a command in",
		Long: `Run a mesh of real daemons, each in a network namespace, on an emulated radio.

With no command, it prints an address on loopback for each router's page, and
runs until Ctrl-C. With one, it runs the command inside a router and exits with
the command's status. Meanwhile exec, cut, mend, kill and start act on the mesh.`,
		Example: `  earshot-lab up --topology grid:3x3 --traffic
  earshot-lab up --topology line:5 --loss 0.3 --router 4 -- earshot status`,
	}
	mesh := addMeshFlags(cmd, "grid:3x3", radio.G)
	router := cmd.Flags().Int("router", 0, "the router in which COMMAND runs, or whose page is offered")
	traffic := cmd.Flags().Bool("traffic", false, "publish sample files, and have a random router read one each second")
	serveFlags := cmd.Flags().StringArray("serve-flag", nil, "a flag for every daemon, such as --serve-flag=--period=5s (repeatable)")

	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		if len(args) > 0 && cmd.ArgsLenAtDash() != 0 {
			return fmt.Errorf("unexpected %q: a topology goes after --topology, and a command after --", args[0])
		}
		cfg, err := mesh.config()
		if err != nil {
			return err
		}
		if *router < 0 || *router >= cfg.Topology.Len() {
			return fmt.Errorf("--router %d: this mesh has routers 0 to %d", *router, cfg.Topology.Len()-1)
		}
		cfg.IPRoutes, cfg.Flags = true, *serveFlags

		m, err := lab.New(cfg)
		if err != nil {
			return err
		}
		defer func() {
			if closeErr := m.Close(); closeErr != nil {
				err = closeErr
			}
		}()
		if err := start(cmd.Context(), m, cmd.ErrOrStderr()); err != nil {
			return err
		}
		if err := linkPrograms(filepath.Join(m.Dir, "bin"), cfg.Daemon); err != nil {
			return err
		}
		stopControl, err := serveControl(m)
		if err != nil {
			return err
		}
		defer stopControl()
		ctx, cancel := context.WithCancel(cmd.Context())
		var reader sync.WaitGroup
		defer func() { cancel(); reader.Wait() }()
		if *traffic {
			random := rand.New(rand.NewPCG(cfg.Seed, 0))
			if err := publishSamples(ctx, m, cfg.StorageEvery, random); err != nil {
				return err
			}
			reader.Go(func() { readSamples(ctx, m, random) })
		}
		if len(args) == 0 {
			return expose(ctx, m, m.Routers[*router], cmd.OutOrStdout())
		}
		return runInside(ctx, m, m.Routers[*router], args)
	}
	return cmd
}

func start(ctx context.Context, m *lab.Mesh, stderr io.Writer) error {
	if err := m.Start(ctx); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, mapTimeout)
	defer cancel()
	err := m.AwaitMaps(ctx)
	if errors.Is(err, context.DeadlineExceeded) {
		// A real community's weakest links come and go for ever.
		fmt.Fprintf(stderr, "Going on after %v, though %v\n", mapTimeout, err)
		return nil
	}
	return err
}

// linkPrograms lets a command find the earshot that the mesh runs and this
// program, but no other that happens to lie beside them.
func linkPrograms(bin, daemon string) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	return errors.Join(os.Mkdir(bin, 0o700), os.Symlink(daemon, filepath.Join(bin, "earshot")), os.Symlink(self, filepath.Join(bin, "earshot-lab")))
}

// expose serves each daemon on the host's loopback until ctx ends.
func expose(ctx context.Context, m *lab.Mesh, offered *lab.Router, stdout io.Writer) error {
	token, err := offered.Token()
	if err != nil {
		return err
	}
	var page string
	table := tabwriter.NewWriter(stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "ROUTER\tSERVER\tTOKEN FILE")
	for _, r := range m.Routers {
		l, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return err
		}
		defer l.Close()
		go func() { _ = r.Forward(l, lab.ListenAddr) }()
		fmt.Fprintf(table, "%s\thttp://%s\t%s\n", r.Name, l.Addr(), r.TokenFile())
		if r == offered {
			page = fmt.Sprintf("http://%s/#view=mesh&token=%s", l.Addr(), url.QueryEscape(token))
		}
	}
	fmt.Fprintf(table, `
To watch the mesh as the operator of %s, open
  %s
To use exec, cut, mend, kill and start in another terminal, first run
  export LAB_DIR=%s
Logs are in $LAB_DIR/*/log. Ctrl-C ends the mesh.
`, offered.Name, page, m.Dir)
	if err := table.Flush(); err != nil {
		return err
	}
	<-ctx.Done()
	return nil
}

func runInside(ctx context.Context, m *lab.Mesh, r *lab.Router, args []string) error {
	env, err := routerEnviron(m.Dir, r.Name)
	if err != nil {
		return err
	}

	cmd := exec.CommandContext(ctx, args[0], args[1:]...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = os.Stdin, os.Stdout, os.Stderr
	cmd.Env = env
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	cmd.WaitDelay = 5 * time.Second
	p, err := r.Spawn(cmd)
	if err != nil {
		return err
	}
	if status := lab.ExitStatus(p.Wait()); status != 0 {
		return exitStatus(status)
	}
	return nil
}
