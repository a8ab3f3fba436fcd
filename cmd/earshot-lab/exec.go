package main

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/earshot-mesh/earshot/internal/lab"
)

func execCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "exec ROUTER [-- COMMAND [ARG...]]",
		Short:   "Run a shell or a command inside a router of a running mesh",
		Example: "  earshot-lab exec r4\n  earshot-lab exec r8 -- earshot get notes.pdf",
		Args:    cobra.MinimumNArgs(1),
	}
	openLab := addLabFlag(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		folder, err := openLab()
		if err != nil {
			return err
		}
		defer folder.Close()
		dir, err := filepath.Abs(folder.Name())
		if err != nil {
			return err
		}
		name, command := "r"+strings.TrimPrefix(args[0], "r"), args[1:]
		if len(command) == 0 {
			command = []string{cmp.Or(os.Getenv("SHELL"), "sh")}
		}
		network, user := filepath.Join(dir, name, "net"), filepath.Join(dir, "user")
		if _, err := os.Stat(network); err != nil {
			return fmt.Errorf("the mesh has no router %.20q: %w", args[0], err)
		}
		// A process with threads, as every Go program is, cannot enter a user namespace.
		nsenter, err := exec.LookPath("nsenter")
		if err != nil {
			return fmt.Errorf("install util-linux: %w", err)
		}
		enter := []string{"nsenter", "--net=" + network}
		theirs, _ := os.Stat(user) // if it has gone, nsenter says so
		if ours, _ := os.Stat("/proc/self/ns/user"); !os.SameFile(ours, theirs) {
			enter = append(enter, "--user="+user, "--preserve-credentials")
		}
		env, err := routerEnviron(dir, name)
		if err != nil {
			return err
		}
		return syscall.Exec(nsenter, slices.Concat(enter, []string{"--"}, command), env)
	}
	return cmd
}

// routerEnviron puts the mesh's own earshot on PATH, and returns the environment
// of a command inside one of its routers.
func routerEnviron(dir, router string) ([]string, error) {
	for key, value := range map[string]string{
		"PATH": filepath.Join(dir, "bin") + string(os.PathListSeparator) + os.Getenv("PATH"), "LAB_DIR": dir, "LAB_ROUTER": router,
	} {
		if err := os.Setenv(key, value); err != nil {
			return nil, err
		}
	}
	return append(lab.Environ(), "EARSHOT_TOKEN_FILE="+filepath.Join(dir, router, "data", "admin.token")), nil
}
