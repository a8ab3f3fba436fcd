package main

import "github.com/spf13/cobra"

func prefetchCommand() *cobra.Command { return &cobra.Command{Use: "prefetch"} }
