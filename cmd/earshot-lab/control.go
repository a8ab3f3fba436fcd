package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"strings"

	"github.com/spf13/cobra"
)

// controlCommands act on a mesh that up is running.
func controlCommands() []*cobra.Command {
	return []*cobra.Command{
		controlCommand("cut ROUTER [ROUTER]", "Cut the link between two routers of a running mesh, or all links of one", "cut r0 r1", cobra.RangeArgs(1, 2)),
		controlCommand("mend", "Put back every link of a running mesh", "mend", cobra.NoArgs),
		controlCommand("kill ROUTER", "Kill a daemon of a running mesh, with no warning", "kill r4", cobra.ExactArgs(1)),
		controlCommand("start ROUTER", "Start a killed daemon again, on the data that it had", "start r4", cobra.ExactArgs(1)),
		execCommand(),
	}
}

func controlCommand(use, short, example string, args cobra.PositionalArgs) *cobra.Command {
	cmd := &cobra.Command{Use: use, Short: short, Example: "  earshot-lab " + example, Args: args}
	openLab := addLabFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, routers []string) error {
		dir, err := openLab()
		if err != nil {
			return err
		}
		defer dir.Close()
		client := http.Client{Transport: &http.Transport{DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, "unix", controlSocket(dir))
		}}}
		req, err := http.NewRequestWithContext(cmd.Context(), http.MethodPost, "http://lab/"+cmd.Name()+"?"+url.Values{"router": routers}.Encode(), nil)
		if err != nil {
			return err
		}
		resp, err := client.Do(req)
		if err != nil {
			return fmt.Errorf("the mesh in %s does not answer: %w", dir.Name(), errors.Unwrap(err))
		}
		defer resp.Body.Close()
		why, err := io.ReadAll(resp.Body)
		if resp.StatusCode != http.StatusOK {
			return errors.New(strings.TrimSpace(string(why)))
		}
		return err
	}
	return cmd
}

// addLabFlag returns a function that opens the folder of the mesh that is meant.
func addLabFlag(cmd *cobra.Command) func() (*os.File, error) {
	path := cmd.Flags().String("lab", "", "the running mesh's folder, which up printed (default $LAB_DIR)")
	return func() (*os.File, error) {
		if *path == "" {
			*path = os.Getenv("LAB_DIR")
		}
		if *path == "" {
			return nil, errors.New("which mesh? Run `earshot-lab up`, and give the folder that it prints as --lab or LAB_DIR")
		}
		dir, err := os.Open(*path)
		if err != nil {
			return nil, fmt.Errorf("has the mesh ended? %w", err)
		}
		return dir, nil
	}
}
