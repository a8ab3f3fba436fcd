package main

import (
	"context"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/earshot-mesh/earshot/internal/api"
	vault "github.com/earshot-mesh/earshot/internal/service/vault/share"
)

func vaultPutCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "put FILE",
		Short:   "Store a private file, and print the capability that reads, updates and removes it",
		Example: "  earshot vault put records.db --shares 5 --need 3 > records.cap",
		Args:    cobra.ExactArgs(1),
	}
	upload := uploadFlags(cmd, "5", "3")
	return clientCommand(cmd, func(ctx context.Context, c *client, args []string) error {
		var receipt api.VaultReceipt
		if err := upload(ctx, c, args[0], func(u api.VaultUpload) (err error) { receipt, err = c.VaultPut(ctx, u); return err }); err != nil {
			return err
		}
		return c.print(receipt, func(w io.Writer) { fmt.Fprintln(w, receipt.Capability) })
	})
}

func vaultUpdateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "update CAPABILITY FILE",
		Short: "Replace a private file; its capabilities stay the same",
		Long: `Replace a private file. Its capabilities stay the same.

An update is refused if the file cannot be read here, or has several versions that
were written apart. --replace then says which versions you mean to give up.`,
		Example: "  earshot vault update @records.cap records.db\n  earshot vault update @records.cap merged.db --replace 3-5f0c21ab,2-9e107d9d",
		Args:    cobra.ExactArgs(2),
	}
	upload := uploadFlags(cmd, "as before", "as before")
	replace := cmd.Flags().StringSlice("replace", nil, "replace the versions with these `TAGS`, and refuse if the file has any other")
	return capabilityCommand(cmd, func(ctx context.Context, c *client, capability vault.Capability, rest []string) error {
		if cmd.Flags().Changed("replace") {
			if err := c.checkReplace(ctx, capability, *replace); err != nil {
				return err
			}
		}
		var v api.VaultVersion
		err := upload(ctx, c, rest[0], func(u api.VaultUpload) (err error) {
			u.Replace = *replace
			v, err = c.VaultUpdate(ctx, capability.Text(), u)
			return err
		})
		if err != nil {
			return err
		}
		return c.print(v, func(w io.Writer) { fmt.Fprintln(w, "version", v.Version) })
	})
}

// checkReplace returns an error if an update with --replace would replace any version at all.
func (c *client) checkReplace(ctx context.Context, capability vault.Capability, tags []string) error {
	if len(tags) == 0 {
		return failf(exitUsage, "--replace needs the tag of a version, which `earshot vault status` shows")
	}
	f, err := c.VaultDescribe(ctx, capability.ReadOnly().Text())
	if err == nil && f.Tag == "" {
		return fmt.Errorf("%s is too old to heed --replace, so nothing is updated: upgrade it, or name another router with --server", c.Server)
	}
	return err
}

// uploadFlags adds --shares and --need, and returns a function that opens a file,
// or standard input for -, and has it sent.
func uploadFlags(cmd *cobra.Command, defaultShares, defaultNeed string) func(context.Context, *client, string, func(api.VaultUpload) error) error {
	var u api.VaultUpload
	cmd.Flags().IntVar(&u.Shares, "shares", 0, "make `M` shares, each for another router (default: "+defaultShares+")")
	cmd.Flags().IntVar(&u.Need, "need", 0, "any `K` of them give the file (default: "+defaultNeed+")")
	return func(ctx context.Context, c *client, path string, send func(api.VaultUpload) error) error {
		badShares := cmd.Flags().Changed("shares") && u.Shares < 1
		badNeed := cmd.Flags().Changed("need") && u.Need < 1
		if badShares || badNeed {
			return failf(exitUsage, "--shares and --need go from 1 to %d", vault.MaxShares)
		}
		u.Body, u.Size = c.in, -1
		if path != "-" {
			f, err := os.Open(path)
			if err != nil {
				return err
			}
			defer f.Close()
			info, err := f.Stat()
			if err != nil {
				return err
			}
			u.Body = f
			if info.IsDir() {
				return fmt.Errorf("%s is a folder", path)
			} else if info.Mode().IsRegular() {
				u.Size = info.Size()
			}
		}
		if err := c.authorise(); err != nil {
			return err
		}
		bar := c.progress(0, u.Size)
		u.Body = io.TeeReader(u.Body, bar)
		err := send(u)
		bar.erase()
		if err != nil && ctx.Err() != nil {
			return withAdvice(err, "the routers discard what they got of the upload")
		}
		return err
	}
}
