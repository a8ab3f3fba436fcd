package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/earshot-mesh/earshot/board"
	"github.com/earshot-mesh/earshot/internal/daemon/config"
	"github.com/earshot-mesh/earshot/internal/service/backup"
)

func restoreCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "restore [FILE]",
		Short: "Make this machine the router that a backup is of",
		Long: `Make this machine the router that a backup is of, in three steps:

  1. Stop the daemon, and run restore FILE. That puts back the identity, settings
     and blocks. This machine keeps its own data-dir and state-dir.
  2. Start the daemon. It fetches the published and pinned files from the mesh.
  3. Run restore with no FILE. It waits for the daemon, and says what is missing.

The old machine must not run again, since it would be the same router.`,
		Example: "  earshot restore roof.backup --replace\n  earshot restore roof.backup --data-dir /mnt/usb/earshot\n  earshot restore",
		Args:    cobra.MaximumNArgs(1),
	}
	flags := cmd.Flags()
	flags.String("config", "", "write the settings to `FILE` (default: the package's, or else earshot.toml in the state folder)")
	flags.String("data-dir", "", "`DIR` for the cache, as serve takes it")
	flags.String("state-dir", "", "`DIR` for the identity, as serve takes it")
	replace := flags.Bool("replace", false, "replace this machine's own identity and settings, and keep copies of them")
	republish := flags.Bool("republish", false, "with no FILE: publish again the names that the mesh has forgotten")
	finish := flags.Bool("finish", false, "with no FILE: give up what is missing")
	cmd.MarkFlagsMutuallyExclusive("republish", "finish")
	return clientCommand(cmd, func(ctx context.Context, c *client, args []string) error {
		wrong, why := []string{"config", "data-dir", "state-dir", "replace"}, "needs a backup's FILE"
		if len(args) == 1 {
			wrong, why = []string{"server", "republish", "finish"}, "takes no FILE: a backup is restored on the machine itself, with its daemon stopped"
		}
		for _, name := range wrong {
			if flags.Changed(name) {
				return failf(exitUsage, "--%s %s", name, why)
			}
		}
		switch {
		case len(args) == 1:
			return c.install(args[0], flags, *replace)
		case *finish:
			return c.finishRestore(ctx)
		}
		return c.awaitRestore(ctx, *republish)
	})
}

// install is the half of a restore that needs the daemon stopped.
func (c *client) install(path string, flags *pflag.FlagSet, replace bool) error {
	h, counts, err := checkBackup(path)
	if err != nil {
		return fmt.Errorf("cannot restore %s: %w; nothing has changed", path, err)
	}
	m, err := findMachine(flags)
	if err != nil {
		return err
	}
	to := backup.Target{StateDir: cmp.Or(m.stateDir, m.dataDir), ConfigFile: m.configFile, Replace: replace}
	settings := map[string][]string{"name": {h.Name}} // which may have been the old machine's host name
	maps.Copy(settings, h.Settings)
	to.Config, err = config.Render(m.configFile, settings, m.dataDir, m.stateDir)
	if err != nil {
		return fmt.Errorf("cannot restore the settings in %s, and nothing has changed:\n%w", path, err)
	}
	kept, err := backup.Install(path, h, to)
	switch {
	case errors.Is(err, backup.ErrRunning):
		return failf(exitConflict, "a daemon is using %s; nothing has changed\n%s, and run this again", to.StateDir, m.howTo("stop"))
	case errors.Is(err, backup.ErrInUse):
		return failf(exitConflict, "%w; nothing has changed\nif it is newly installed, or has published nothing that you need, add --replace: "+
			"it then becomes router %s (%v), and copies of its own files are kept", err, plain(h.Name), h.Router())
	case err != nil:
		return err
	}
	s := summarise(path, h, counts)
	installed := struct {
		backupSummary
		Config string   `json:"config"`
		Kept   []string `json:"kept"`
	}{s, m.configFile, append([]string{}, kept...)}
	return c.print(installed, func(w io.Writer) {
		fmt.Fprintf(w, "This machine is now %v\nas it was at %s. The old machine must not run again.\n", s, h.Made.Format(time.DateTime+" MST"))
		for _, path := range kept {
			fmt.Fprintln(w, "Kept", path)
		}
		fmt.Fprintf(w, "The settings are in %s, with this machine's data-dir, %s.\n", m.configFile, m.dataDir)
		fmt.Fprintf(w, "Now %s. It fetches the files from the mesh.\nThen `earshot restore` says which have come back.\n", m.howTo("start"))
	})
}

func checkBackup(path string) (h backup.Header, counts backup.Counts, _ error) {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return h, counts, err
	case !info.Mode().IsRegular():
		return h, counts, errors.New("it is not a plain file")
	case info.Size() > backup.MaxSize:
		return h, counts, backup.ErrTooLarge
	}
	f, err := os.Open(path)
	if err != nil {
		return h, counts, err
	}
	defer f.Close()
	return backup.Check(f)
}

// A machine is where this one keeps a router's files. None of it comes from a backup.
type machine struct {
	configFile        string
	dataDir, stateDir string // as in config.Config
	// service is the package's command that starts or stops the daemon, with a %s for which.
	service string
}

// findMachine finds the folders as serve would, from the flags, the variables and the
// present config file.
func findMachine(flags *pflag.FlagSet) (m machine, _ error) {
	serve := pflag.NewFlagSet("serve", pflag.ContinueOnError)
	config.Flags(serve)
	given := func(key string) string { text, _ := flags.GetString(key); return text } // the flags are strings
	packaged, service := "/etc/earshot/earshot.toml", "systemctl %s earshot"
	if board.OpenWrt() {
		packaged, service = "/etc/config/earshot", "service earshot %s"
	}
	m.configFile = cmp.Or(given("config"), os.Getenv("EARSHOT_CONFIG"))
	ownFolders := given("data-dir")+given("state-dir") != "" && !board.OpenWrt()
	if m.configFile == "" && !ownFolders && exists(packaged) {
		m.configFile = packaged
	}
	if m.configFile == packaged {
		m.service = service
	}
	sources := map[string]string{"config": ""}
	if exists(m.configFile) {
		sources["config"] = m.configFile
	}
	for _, key := range []string{"data-dir", "state-dir"} {
		if given(key) != "" {
			sources[key] = given(key)
		}
	}
	for key, text := range sources {
		if err := serve.Set(key, text); err != nil {
			return m, err
		}
	}
	present, err := config.Load(serve)
	if err == nil && m.configFile == "" {
		m.configFile = filepath.Join(cmp.Or(present.StateDir, present.DataDir), "earshot.toml")
		if exists(m.configFile) {
			_ = serve.Set("config", m.configFile) // any text is a path
			present, err = config.Load(serve)
		}
	}
	if err != nil {
		return m, withAdvice(err, "these are this machine's present settings, which say where its folders are: mend them first")
	}
	m.dataDir, m.stateDir = present.DataDir, present.StateDir
	state := cmp.Or(m.stateDir, m.dataDir)
	if awaits := board.Locate(state).Awaits; awaits != "" {
		return m, fmt.Errorf("no storage is mounted at %s, where the identity belongs: mount it, or give --state-dir", awaits)
	}
	return m, nil
}

// howTo says how to start or stop the daemon.
func (m machine) howTo(verb string) string {
	switch {
	case m.service != "":
		return fmt.Sprintf("%s the daemon with `"+m.service+"`", verb, verb)
	case verb == "start":
		return fmt.Sprintf("start the daemon with `earshot serve --config %s`", m.configFile)
	}
	return verb + " the daemon"
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
