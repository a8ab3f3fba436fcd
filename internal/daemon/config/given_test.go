package config

import (
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"github.com/earshot-mesh/earshot/sublayer"
)

func parsedFlags(t *testing.T, args ...string) *pflag.FlagSet {
	t.Helper()
	flags := pflag.NewFlagSet("serve", pflag.ContinueOnError)
	Flags(flags)
	if err := flags.Parse(args); err != nil {
		t.Fatal(err)
	}
	return flags
}

func TestSettingsMoveToAnotherMachineInEveryFormat(t *testing.T) {
	dir := t.TempDir()
	keyFile, file := filepath.Join(dir, "key"), filepath.Join(dir, "old.toml")
	keys := sublayer.NewKey().Text() + "\n" + sublayer.NewKey().Text()
	if err := errors.Join(os.WriteFile(keyFile, []byte(keys), 0o600), os.WriteFile(file, []byte("period = '5s'\nexponent = 0.5\nname = 'x'"), 0o600)); err != nil {
		t.Fatal(err)
	}
	t.Setenv("EARSHOT_CACHE_SIZE", "1GB")
	old := parsedFlags(t, "--config", file, "--mesh-key-file", keyFile, "--name", `Ann's "roof"`, "--manager", "00001234",
		"--gateway", "--mesh-interface", "a", "--mesh-interface", "b", "--data-dir", "/old")
	want, loadErr := Load(old)
	key, keyErr := want.MeshKey()
	given, err := Given(old)
	if err := errors.Join(loadErr, keyErr, err); err != nil {
		t.Fatal(err)
	}
	want.Key, want.MeshKeyFile, want.DataDir = key, "", "/new"
	t.Setenv("EARSHOT_CACHE_SIZE", "")
	given["state-dir"] = []string{"/named/by/the/backup"}

	for _, name := range []string{"earshot", "earshot.toml", "earshot.yaml"} {
		path := filepath.Join(dir, name)
		text, err := Render(path, given, "/new", "")
		if err := errors.Join(err, os.WriteFile(path, text, 0o600)); err != nil {
			t.Fatal(err)
		}
		if got, err := Load(parsedFlags(t, "--config", path)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s gave %+v, %v", text, got, err)
		}
	}
}

func TestSettingsThatWouldNotLoadAreNotRendered(t *testing.T) {
	for key, want := range map[string]string{"config": "has no setting", "warp-drive": "upgrade Earshot", "period": "period: "} {
		if _, err := Render("earshot", map[string][]string{key: {"/etc/passwd"}}, "auto", ""); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v", key, err)
		}
	}
}
