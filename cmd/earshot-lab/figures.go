package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/earshot-mesh/earshot/internal/lab/lookups"
	"github.com/earshot-mesh/earshot/internal/lab/shares"
	"github.com/earshot-mesh/earshot/internal/lab/sim"
)

func figuresCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "figures DIR",
		Short:   "Draw the docs' plots of policies, look-ups and shares",
		Example: "  earshot-lab figures docs/figures",
		Args:    cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			return errors.Join(sim.Figures(args[0]), lookups.Figure(args[0]), shares.Figures(args[0]))
		},
	}
}
