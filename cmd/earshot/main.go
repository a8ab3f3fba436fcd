// Earshot turns the routers of a community mesh into one cache. This is its
// daemon, and the commands that talk to it.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
)

func main() {
	if err := rootCommand().Execute(); err != nil {
		for line := range strings.SplitSeq(strings.TrimSpace(err.Error()), "\n") {
			fmt.Fprintln(os.Stderr, "earshot:", line)
		}
		os.Exit(1)
	}
}

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "earshot",
		Short:         "Earshot turns the routers of a community mesh into one cache",
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w: see `%s --help`", err, cmd.CommandPath())
	})
	root.AddCommand(
		addCommand(),
		checkCommand(),
		doctorCommand(),
		getCommand(),
		keygenCommand(),
		lsCommand(),
		peersCommand(),
		pinCommand(),
		prefetchCommand(),
		rmCommand(),
		serveCommand(),
		sniffCommand(),
		statusCommand(),
		unpinCommand(),
		vaultCommand(),
		versionCommand(),
	)
	return root
}

// untilSignal returns a context that SIGINT or SIGTERM ends. A second signal
// kills the process, in case stopping hangs.
func untilSignal(parent context.Context) (context.Context, context.CancelFunc) {
	ctx, stop := signal.NotifyContext(parent, os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	return ctx, stop
}
