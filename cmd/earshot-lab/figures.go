package main

import "github.com/spf13/cobra"

func figuresCommand() *cobra.Command { return &cobra.Command{Use: "figures"} }
