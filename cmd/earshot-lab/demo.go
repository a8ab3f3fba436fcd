package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/demo"
)

func demoCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "demo [FILE...]",
		Short: "Send files across an emulated mesh, and show who kept them",
		Long: fmt.Sprintf(`Publish files in one corner of a 3x3 grid of real daemons, and read them from the
far corner. Then kill the publisher, and read them from another router.

The default file is the daemon's own binary. The limit is %d files, of %d MiB in all.`, demo.MaxFiles, demo.MaxBytes>>20),
	}
	earshot := cmd.Flags().String("earshot", "", "the daemon's binary (default: beside this program, or on PATH)")

	cmd.RunE = func(cmd *cobra.Command, files []string) error {
		if err := lab.GainPrivilege(); err != nil {
			return err
		}
		daemon, err := lab.FindDaemon(*earshot)
		if err != nil {
			return err
		}
		if len(files) == 0 {
			files = []string{daemon}
		}
		return demo.Run(cmd.Context(), cmd.OutOrStdout(), daemon, files)
	}
	return cmd
}
