package main

import (
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/earshot-mesh/earshot/internal/base/quiet"
	"github.com/earshot-mesh/earshot/internal/daemon/config"
	"github.com/earshot-mesh/earshot/internal/daemon/supervisor"
)

func serveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run the router's daemon",
		Long: `Run the router's daemon, until SIGINT or SIGTERM. SIGHUP reloads.

Each flag is also a variable, such as EARSHOT_CACHE_SIZE, and a key in the
--config file. Flags beat variables, which beat the file.`,
		Example: "  earshot serve --mesh-interface mesh0 --mesh-key-file mesh.key --cache-size 2GB",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			supervisor.TuneRuntime()
			reload := make(chan os.Signal, 1)
			signal.Notify(reload, syscall.SIGHUP)
			ctx, stop := untilSignal(cmd.Context())
			defer stop()
			load := func() (config.Config, error) { return config.Load(cmd.Flags()) }
			given := func() (map[string][]string, error) { return config.Given(cmd.Flags()) }
			return (&supervisor.Daemon{Load: load, Given: given, Reload: reload, Log: quiet.NewWriter(cmd.ErrOrStderr())}).Run(ctx)
		},
	}
	config.Flags(cmd.Flags())
	return cmd
}
