package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/earshot-mesh/earshot/internal/base/textfile"
	vault "github.com/earshot-mesh/earshot/internal/service/vault/share"
)

// maxCapabilityFile is the size of a file with a capability, in bytes.
const maxCapabilityFile = 4 << 10

func vaultCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "vault",
		Short: "Keep private files as shares on other routers",
		Long: "Keep private files as shares on other routers.\n\n" +
			"A CAPABILITY is what put printed. Give @FILE to read it from a file, which keeps it\n" +
			"out of the shell's history and the list of processes.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(vaultPutCommand(), vaultGetCommand(), vaultUpdateCommand(), vaultRmCommand(), vaultStatusCommand(), vaultReadOnlyCommand())
	// A capability in the wrong place must not come back in the error.
	for _, c := range append(cmd.Commands(), cmd) {
		c.Args, c.RunE = redacted(c.Args), redacted(c.RunE)
	}
	cmd.SetFlagErrorFunc(func(_ *cobra.Command, err error) error { return errors.New(vault.Redact(err.Error())) })
	return cmd
}

func redacted(run func(*cobra.Command, []string) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		if err := run(cmd, args); err != nil {
			return exitError{errors.New(vault.Redact(err.Error())), exitCode(err)}
		}
		return nil
	}
}

// capabilityCommand is clientCommand for a command whose first argument is a capability.
func capabilityCommand(cmd *cobra.Command, run func(ctx context.Context, c *client, capability vault.Capability, rest []string) error) *cobra.Command {
	return clientCommand(cmd, func(ctx context.Context, c *client, args []string) error {
		text := args[0]
		if path, ok := strings.CutPrefix(text, "@"); ok {
			saved, err := textfile.Read(path, maxCapabilityFile)
			if err != nil {
				return fmt.Errorf("read the capability: %w", err)
			}
			text = string(saved)
		}
		capability, err := vault.ParseCapability(text)
		if err != nil {
			return exitError{err, exitUsage}
		}
		return run(ctx, c, capability, args[1:])
	})
}

func vaultRmCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "rm CAPABILITY",
		Short:   "Delete a private file for good",
		Example: "  earshot vault rm @records.cap",
		Args:    cobra.ExactArgs(1),
	}
	return capabilityCommand(cmd, func(ctx context.Context, c *client, capability vault.Capability, _ []string) error {
		if err := c.authorise(); err != nil {
			return err
		}
		if err := c.VaultRemove(ctx, capability.Text()); err != nil {
			return err
		}
		return c.print(map[string]string{"removed": capability.ID().String()}, func(io.Writer) {})
	})
}

func vaultReadOnlyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "read-only CAPABILITY",
		Short:   "Print the capability that only reads a file; this asks no router",
		Example: "  earshot vault read-only @records.cap > reader.cap",
		Args:    cobra.ExactArgs(1),
	}
	return capabilityCommand(cmd, func(_ context.Context, c *client, capability vault.Capability, _ []string) error {
		text := capability.ReadOnly().Text()
		return c.print(map[string]string{"read_capability": text}, func(w io.Writer) { fmt.Fprintln(w, text) })
	})
}
