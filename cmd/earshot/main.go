// Earshot turns the routers of a community mesh into one cache. This is its
// daemon, and the commands that talk to it.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
)

func main() { os.Exit(execute(rootCommand())) }

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "earshot",
		Short: "Earshot turns the routers of a community mesh into one cache",
		Long:  "Earshot turns the routers of a community mesh into one cache.\n\n" + exitCodes,
		Example: `  earshot serve                                 run a router
  earshot add lesson1.mp4                       publish a file there
  earshot get lesson1.mp4 -o lesson1.mp4        read it on any router of the mesh`,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.AddCommand(
		addCommand(),
		backupCommand(),
		blockCommand(),
		checkCommand(),
		doctorCommand(),
		getCommand(),
		keygenCommand(),
		lsCommand(),
		peersCommand(),
		pinCommand(),
		prefetchCommand(),
		restoreCommand(),
		rmCommand(),
		serveCommand(),
		sniffCommand(),
		statusCommand(),
		unblockCommand(),
		unpinCommand(),
		vaultCommand(),
		versionCommand(),
		withdrawCommand(),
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
