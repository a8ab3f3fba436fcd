package main

import (
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/earshot-mesh/earshot/internal/config"
	"github.com/earshot-mesh/earshot/internal/node"
)

func serveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run the router's daemon",
		Long: `Run the router's daemon, until SIGINT or SIGTERM.

Each flag is also a variable, such as EARSHOT_CACHE_SIZE, and a key in the
--config file. Flags beat variables, which beat the file.`,
		Example: "  earshot serve --mesh-interface mesh0 --mesh-key-file mesh.key --cache-size 2GB",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			cfg, err := config.Load(cmd.Flags())
			if err != nil {
				return err
			}
			log := slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), &slog.HandlerOptions{Level: cfg.LogLevel}))
			ctx, stop := untilSignal(cmd.Context())
			defer stop()
			return node.Run(ctx, cfg, log)
		},
	}
	config.Flags(cmd.Flags())
	return cmd
}
