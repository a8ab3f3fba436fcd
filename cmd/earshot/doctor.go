package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"net/url"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/earshot-mesh/earshot/internal/daemon/doctor"
)

// serviceConfig is the file that OpenWrt's service runs with.
const serviceConfig = "/etc/config/earshot"

func doctorCommand() *cobra.Command {
	var file string
	cmd := clientCommand(&cobra.Command{
		Use:   "doctor",
		Short: "Check a router's set-up, and say what to do about it",
		Long: `Check a router's key, storage, clock, firewall, neighbours and radios, and say
what to do about each. It changes nothing, and exits with 1 if a check fails.`,
		Example: "  earshot doctor",
		Args:    cobra.NoArgs,
	}, func(ctx context.Context, c *client, _ []string) error {
		local := isThisMachine(c.Server)
		if _, err := os.Stat(serviceConfig); file == "" && local && err == nil {
			file = serviceConfig
		}
		findings := doctor.Examine(doctor.Gather(ctx, &c.Client, file, local))
		err := c.print(map[string]any{"findings": findings}, func(w io.Writer) { printFindings(w, findings) })
		if err == nil && slices.ContainsFunc(findings, func(f doctor.Finding) bool { return f.Verdict == doctor.Fail }) {
			return errors.New("not every check passed")
		}
		return err
	})
	cmd.Flags().StringVar(&file, "config", os.Getenv("EARSHOT_CONFIG"), "check the config `FILE` (default: "+serviceConfig+", if it exists)")
	return cmd
}

func isThisMachine(server string) bool {
	u, _ := url.Parse(server) // clientCommand has checked it
	addr, _ := netip.ParseAddr(u.Hostname())
	return addr.IsLoopback() || u.Hostname() == "localhost"
}

func printFindings(w io.Writer, findings []doctor.Finding) {
	for _, f := range findings {
		fmt.Fprintf(w, "%s\t%s\t%s\n", f.Verdict, f.Check, plain(f.Detail))
		if f.Advice != "" {
			fmt.Fprintf(w, "\t\tMend: %s\n", f.Advice)
		}
	}
}
