package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/earshot-mesh/earshot/sublayer"
)

func keygenCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "keygen",
		Short:   "Print a new mesh key",
		Long:    "Print a new mesh key. Give the same key to every router of the mesh, and to nobody else.",
		Example: "  (umask 077; earshot keygen > mesh.key)",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := fmt.Fprintln(cmd.OutOrStdout(), sublayer.NewKey().Text())
			return err
		},
	}
}
