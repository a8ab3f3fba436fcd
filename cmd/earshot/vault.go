package main

import "github.com/spf13/cobra"

func vaultCommand() *cobra.Command { return &cobra.Command{Use: "vault"} }
