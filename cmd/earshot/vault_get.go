package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"strconv"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/earshot-mesh/earshot/internal/api"
	vault "github.com/earshot-mesh/earshot/internal/service/vault/share"
)

func vaultGetCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "get CAPABILITY",
		Short:   "Read a private file",
		Example: "  earshot vault get @records.cap -o records.db",
		Args:    cobra.ExactArgs(1),
	}
	output := cmd.Flags().StringP("output", "o", "-", "`FILE` to write, for its owner's eyes only; - is standard output")
	tag := cmd.Flags().String("version", "", "read the version with this `TAG`, which vault status shows")
	return capabilityCommand(cmd, func(ctx context.Context, c *client, capability vault.Capability, _ []string) error {
		if c.json && *output == "-" {
			return failf(exitUsage, "--json needs -o FILE, since the file itself would go to standard output")
		}
		resp, err := c.VaultGetVersion(ctx, capability.ReadOnly().Text(), *tag) // the router needs no more
		if err != nil {
			return err
		}
		defer resp.Body.Close()
		got := resp.Header.Get(api.TagHeader)
		if *tag != "" && got != *tag {
			return fmt.Errorf("%s is too old to read a version by its tag: upgrade it, or name another router with --server", c.Server)
		}
		defer syscall.Umask(syscall.Umask(0o077))
		n, err := c.save(*output, resp)
		if brokeOff(err) {
			return failf(exitUnavailable, "the download broke off after %s: `earshot vault status` shows how many shares are left", size(n))
		} else if err != nil {
			return err
		}
		version, _ := strconv.Atoi(resp.Header.Get(api.VersionHeader))
		read := map[string]any{"id": capability.ID().String(), "version": version, "tag": got, "size": n, "file": *output}
		others := resp.Header.Values(api.OthersHeader)
		if len(others) > 0 {
			read["others"] = others
		}
		return c.print(read, func(io.Writer) {
			if len(others) > 0 {
				fmt.Fprintf(c.err, "earshot: this is version %s, and the file also has %s, which may hold other changes: see `earshot vault status`\n",
					plain(got), plain(strings.Join(others, " and ")))
			}
		})
	})
}

func vaultStatusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "status CAPABILITY",
		Short:   "Show where a private file's shares are, and how many losses it can bear",
		Example: "  earshot vault status @records.cap",
		Args:    cobra.ExactArgs(1),
	}
	return capabilityCommand(cmd, func(ctx context.Context, c *client, capability vault.Capability, _ []string) error {
		f, err := c.VaultDescribe(ctx, capability.ReadOnly().Text())
		if err != nil {
			return err
		}
		return c.print(f, func(w io.Writer) {
			fmt.Fprintf(w, "file\t%s, version %d, %s\n", plain(f.ID), f.Version, size(f.Size))
			if f.Tag != "" {
				fmt.Fprintf(w, "tag\t%s\n", plain(f.Tag))
			}
			fmt.Fprintf(w, "shares\t%d of %d found, %d needed\n", f.Found, f.Shares, f.Need)
			if f.Bears < 0 {
				fmt.Fprintln(w, "losses\ttoo many: the file cannot be read until holders return")
			} else {
				fmt.Fprintf(w, "losses\tit can bear %d more\n", f.Bears)
			}
			fmt.Fprintf(w, "recent\treads %d, updates %d\n\nSHARE\tROUTER\tNAME\tHOPS\tSTATE\n", f.Reads, f.Updates)
			for _, h := range f.Holders {
				hops := strconv.Itoa(h.Hops)
				if h.State == api.ShareUnreachable {
					hops = "-"
				}
				fmt.Fprintf(w, "%d\t%v\t%s\t%s\t%s\n", h.Share, h.Router, plain(h.Name), hops, plain(h.State))
			}
			printOtherVersions(w, f)
		})
	})
}

func printOtherVersions(w io.Writer, f api.VaultFile) {
	if len(f.Others) == 0 {
		return
	}
	fmt.Fprint(w, "\nThe file has other versions, which this one does not replace.\n\nTAG\tSIZE\tSHARES\tWRITTEN THROUGH\n")
	all := []string{f.Tag}
	for _, o := range f.Others {
		all = append(all, o.Tag)
		fmt.Fprintf(w, "%s\t%s\t%d found, %d needed\t%s\n", plain(o.Tag), size(o.Size), o.Found, o.Need, plain(cmp.Or(o.Name, o.Router.String())))
	}
	fmt.Fprintln(w, "\nRead each with `earshot vault get --version TAG`. Then store what should stay, with")
	fmt.Fprintf(w, "`earshot vault update --replace %s`.\n", plain(strings.Join(all, ",")))
}
