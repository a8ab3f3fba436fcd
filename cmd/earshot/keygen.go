package main

import (
	"encoding/json"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/earshot-mesh/earshot/sublayer"
)

func keygenCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "keygen",
		Short:   "Print a new mesh key",
		Long:    "Print a new mesh key. Give the same key to every router of the mesh, and to nobody else.",
		Example: "  (umask 077; earshot keygen > mesh.key)",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			key := sublayer.NewKey().Text()
			if asJSON {
				return json.NewEncoder(cmd.OutOrStdout()).Encode(map[string]string{"key": key})
			}
			_, err := fmt.Fprintln(cmd.OutOrStdout(), key)
			return err
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}
