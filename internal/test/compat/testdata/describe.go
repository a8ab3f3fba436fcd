// This file is laid over each program's source by the test.

package main

import (
	"fmt"
	"os"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// compatDescribe prints the commands and exits, if that is asked for.
func compatDescribe(root *cobra.Command) *cobra.Command {
	if os.Getenv("COMPAT_DESCRIBE") == "commands" {
		compatCommand(root)
		os.Exit(0)
	}
	return root
}

func compatCommand(cmd *cobra.Command) {
	path := cmd.CommandPath()
	fmt.Printf("%s: command\n", path)
	for _, alias := range cmd.Aliases {
		fmt.Printf("%s: alias %s\n", path, alias)
	}
	for n := range 4 {
		if cmd.Runnable() && cmd.ValidateArgs(slices.Repeat([]string{"x"}, n)) == nil {
			fmt.Printf("%s: takes %d arguments\n", path, n)
		}
	}
	describe := func(f *pflag.Flag) {
		subject, value := path+" --"+f.Name, f.DefValue
		if subject == "earshot serve --name" && value != "" {
			value = "the host's name"
		}
		fmt.Printf("%s: type %s, default %q\n", subject, f.Value.Type(), value)
		if f.Shorthand != "" {
			fmt.Printf("%s: shorthand -%s\n", subject, f.Shorthand)
		}
		if f.NoOptDefVal != "" {
			fmt.Printf("%s: alone means %s\n", subject, f.NoOptDefVal)
		}
	}
	cmd.LocalFlags().VisitAll(describe)
	cmd.InheritedFlags().VisitAll(describe)
	for _, sub := range cmd.Commands() {
		compatCommand(sub)
	}
}
