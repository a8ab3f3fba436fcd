package openwrt

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"github.com/earshot-mesh/earshot/internal/daemon/config"
)

const shipped = "root/etc/config/earshot"

func read(t *testing.T, file string) string {
	t.Helper()
	text, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// find returns the groups of every match, of which there must be some.
func find(t *testing.T, pattern, text string) (groups [][]string) {
	t.Helper()
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		groups = append(groups, match[1:])
	}
	if len(groups) == 0 {
		t.Fatalf("nothing matches %s", pattern)
	}
	return groups
}

func serveFlags() *pflag.FlagSet {
	flags := pflag.NewFlagSet("serve", pflag.ContinueOnError)
	config.Flags(flags)
	return flags
}

// load reads text as the daemon reads a file of that name.
func load(t *testing.T, name, text string) config.Config {
	t.Helper()
	file := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	flags := serveFlags()
	if err := flags.Set("config", file); err != nil {
		t.Fatal(err)
	}
	c, err := config.Load(flags)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// Installing starts the service at once, with this config.
func TestShippedConfigIsSafe(t *testing.T) {
	c := load(t, "earshot", read(t, shipped))
	if _, err := c.MeshKey(); err == nil {
		t.Error("it has a key, which every router in the world would share")
	}
	if c.DataDir != "auto" || len(c.MonitorInterfaces) > 0 {
		t.Errorf("it writes to %s, and adds the monitors %v", c.DataDir, c.MonitorInterfaces)
	}
	if kept := strings.Fields(read(t, "root/lib/upgrade/keep.d/earshot")); !slices.Contains(kept, c.StateDir+"/") {
		t.Errorf("sysupgrade keeps %v, but the keys are in %s", kept, c.StateDir)
	}
}

func TestCommentedSettingsLoad(t *testing.T) {
	commented := regexp.MustCompile(`(?m)^(\t?)#(\w)`)
	for _, file := range []string{shipped, "../packaging/debian/earshot.toml"} {
		c := load(t, filepath.Base(file), commented.ReplaceAllString(read(t, file), "$1$2"))
		if len(c.MonitorInterfaces) == 0 && c.MeshKeyFile == "" {
			t.Errorf("%s: its comments had no effect", file)
		}
	}
	// UCI drops an empty option, so loading it proves nothing.
	for _, option := range find(t, `(?m)^\t#?(?:option|list) (\w+)`, read(t, shipped)) {
		setting(t, option[0])
	}
}

// setting returns the flag that a UCI option stands for.
func setting(t *testing.T, option string) *pflag.Flag {
	t.Helper()
	flags := serveFlags()
	flags.Bool("enabled", true, "the init script's")
	flag := flags.Lookup(strings.ReplaceAll(option, "_", "-"))
	if flag == nil {
		t.Fatalf("%s is no setting", option)
	}
	return flag
}
