package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/earshot-mesh/earshot/internal/lab"
)

// mapTimeout is how long up waits for the daemons to agree on the map.
const mapTimeout = time.Minute

func upCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "up [flags] [-- COMMAND [ARG...]]",
		Short: "Run a mesh of real daemons, to play with or to run a command in",
		Long: `Run a mesh of real daemons, each in a network namespace, on an emulated radio.

With no command, it prints an address on loopback for each router, and runs
until Ctrl-C. With one, it runs the command inside a router and exits with the
command's status.`,
		Example: `  earshot-lab up --topology grid:3x3
  earshot-lab up --topology line:5 --loss 0.3 --router 4 -- earshot status`,
	}
	mesh := addMeshFlags(cmd, "grid:3x3")
	router := cmd.Flags().Int("router", 0, "the router in which COMMAND runs")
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
		if len(args) == 0 {
			return expose(cmd.Context(), m, cmd.OutOrStdout())
		}
		return runInside(cmd.Context(), m, m.Routers[*router], cfg.Daemon, args)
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

// expose serves each daemon on the host's loopback until ctx ends.
func expose(ctx context.Context, m *lab.Mesh, stdout io.Writer) error {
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
	}
	fmt.Fprintf(table, "\nLogs are in %s. Ctrl-C ends the mesh.\n", filepath.Join(m.Dir, "*", "log"))
	if err := table.Flush(); err != nil {
		return err
	}
	<-ctx.Done()
	return nil
}

func runInside(ctx context.Context, m *lab.Mesh, r *lab.Router, daemon string, args []string) error {
	// The command should find the earshot that the mesh runs, and no other
	// program that happens to lie beside it.
	bin := filepath.Join(m.Dir, "bin")
	err := errors.Join(
		os.Mkdir(bin, 0o700),
		os.Symlink(daemon, filepath.Join(bin, "earshot")),
		os.Setenv("PATH", bin+string(os.PathListSeparator)+os.Getenv("PATH")),
	)
	if err != nil {
		return err
	}

	cmd := exec.CommandContext(ctx, args[0], args[1:]...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = os.Stdin, os.Stdout, os.Stderr
	cmd.Env = append(lab.Environ(), "LAB_DIR="+m.Dir, "LAB_ROUTER="+r.Name, "EARSHOT_TOKEN_FILE="+r.TokenFile())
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
