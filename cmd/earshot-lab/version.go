package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/earshot-mesh/earshot/internal/base/version"
)

func versionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Print the version",
		Args:  cobra.NoArgs,
		Run: func(cmd *cobra.Command, _ []string) {
			fmt.Fprintln(cmd.OutOrStdout(), "earshot-lab", version.Version)
		},
	}
}
