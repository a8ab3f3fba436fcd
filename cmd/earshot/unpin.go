package main

import "github.com/spf13/cobra"

func unpinCommand() *cobra.Command { return &cobra.Command{Use: "unpin"} }
