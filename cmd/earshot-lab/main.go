// Command earshot-lab runs Earshot on emulated meshes.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
)

// exitStatus ends the program with that status, and no message.
type exitStatus int

func (s exitStatus) Error() string { return fmt.Sprintf("exit status %d", int(s)) }

func main() {
	root := &cobra.Command{
		Use:           "earshot-lab",
		Short:         "Run Earshot on emulated meshes",
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.AddCommand(
		benchCommand(),
		demoCommand(),
		figuresCommand(),
		replayCommand(),
		simCommand(),
		upCommand(),
		versionCommand(),
	)
	root.AddCommand(controlCommands()...)

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	err := root.ExecuteContext(ctx)
	interrupted := ctx.Err() != nil
	stop()

	status, silent := errors.AsType[exitStatus](err)
	switch {
	case err == nil:
	case silent:
		os.Exit(int(status))
	case interrupted && errors.Is(err, context.Canceled):
		os.Exit(128 + int(syscall.SIGINT))
	default:
		fmt.Fprintln(os.Stderr, "earshot-lab:", err)
		os.Exit(1)
	}
}
