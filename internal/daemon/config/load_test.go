package config

import (
	"encoding/binary"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/spf13/pflag"

	"github.com/earshot-mesh/earshot/internal/daemon/site"
	"github.com/earshot-mesh/earshot/sublayer"
)

func loadArgs(t *testing.T, args ...string) (Config, error) {
	t.Helper()
	flags := pflag.NewFlagSet("serve", pflag.ContinueOnError)
	Flags(flags)
	if err := flags.Parse(args); err != nil {
		t.Fatal(err)
	}
	return Load(flags)
}

func write(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// asSaved returns text as various editors would save it.
func asSaved(text string) map[string]string {
	windows := "\ufeff" + strings.ReplaceAll(text, "\n", " \r\n")
	wide, _ := binary.Append(nil, binary.LittleEndian, utf16.Encode([]rune(windows)))
	return map[string]string{"clean": text, "BOM and CRLF": windows, "UTF-16": string(wide)}
}

func TestDefaults(t *testing.T) {
	c, err := loadArgs(t)
	if err != nil {
		t.Fatal(err)
	}
	host, _ := os.Hostname()
	if c.Name == "" || !strings.HasPrefix(host, c.Name) || c.Listen != "127.0.0.1:8747" || !filepath.IsAbs(c.DataDir) ||
		c.MeshInterfaces != nil || c.CacheSize != site.AutoSize || c.PinQuota != site.AutoSize || c.Period != time.Minute ||
		c.Forwarding != sublayer.Auto || c.UnicastRate != 54 || c.MulticastRate != 12 ||
		c.Policy != "saving" || c.Exponent != 0.667 || c.LogLevel != slog.LevelInfo {
		t.Errorf("got %+v", c)
	}
}

func TestFiles(t *testing.T) {
	want, _ := loadArgs(t) // so that a new setting need not be listed here
	want.Name, want.Manager, want.LogLevel = "Café roof", "00001234", slog.LevelDebug
	want.MeshInterfaces, want.MonitorInterfaces = []string{"mesh0", "mesh1"}, []string{"mon0"}
	want.MeshKeyFile, want.Listen, want.DataDir = "/etc/earshot/mesh.key", "[::1]:8080", "/mnt/usb stick/earshot"
	want.CacheSize, want.PinQuota, want.Period = 4<<20, 5e9, 90*time.Second
	want.Forwarding, want.UnicastRate, want.MulticastRate = sublayer.Unicast, 144.4, 6
	want.Policy, want.Exponent = "sqrt", 0.5
	for _, name := range []string{"sample.toml", "sample.yaml", "sample"} {
		clean, err := os.ReadFile(filepath.Join("testdata", name))
		if err != nil {
			t.Fatal(err)
		}
		for how, text := range asSaved(string(clean)) {
			got, err := loadArgs(t, "--config", write(t, strings.ToUpper(name), text))
			if err != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("%s, %s: got %+v, %v\nwant %+v", name, how, got, err, want)
			}
		}
	}
}

func TestFlagsBeatVariablesBeatTheFile(t *testing.T) {
	t.Setenv("EARSHOT_CONFIG", write(t, "c.yml", "name: file\nmanager: file\npolicy: file\nmesh-interface: [file0]\nmonitor-interface: [file1]\n"))
	t.Setenv("EARSHOT_NAME", "")
	t.Setenv("EARSHOT_MANAGER", "variable")
	t.Setenv("EARSHOT_POLICY", "variable")
	t.Setenv("EARSHOT_MESH_INTERFACE", "variable0")
	t.Setenv("EARSHOT_MONITOR_INTERFACE", "mon0, mon1 mon2")
	c, err := loadArgs(t, "--policy=paper", "--mesh-interface=a", "--mesh-interface=b,a")
	if err != nil || c.Name != "file" || c.Manager != "variable" || c.Policy != "paper" ||
		!slices.Equal(c.MeshInterfaces, []string{"a", "b"}) || !slices.Equal(c.MonitorInterfaces, []string{"mon0", "mon1", "mon2"}) {
		t.Errorf("got %+v, %v", c, err)
	}
}

func TestSwitchNeedsNoValue(t *testing.T) {
	var on bool
	table := []setting{one("switch", "false", &on, boolean, "")}
	flags := pflag.NewFlagSet("serve", pflag.ContinueOnError)
	addFlags(flags, table)
	if err := flags.Parse([]string{"--switch"}); err != nil {
		t.Fatal(err)
	}
	if err := load(flags, table); err != nil || !on {
		t.Errorf("got %v, %v", on, err)
	}
}

func TestEveryFieldHasARow(t *testing.T) {
	fields := slices.DeleteFunc(reflect.VisibleFields(reflect.TypeFor[Config]()), func(f reflect.StructField) bool {
		return f.Anonymous || !f.IsExported()
	})
	if rows := len(settings(new(Config))); rows != len(fields) {
		t.Errorf("%d rows for %d fields", rows, len(fields))
	}
}

func TestMeshKey(t *testing.T) {
	want := sublayer.NewKey().Text() + "\n" + sublayer.NewKey().Text()
	for how, text := range asSaved("# Café mesh\n" + strings.ToUpper(want) + "\n") {
		if key, err := (Config{MeshKeyFile: write(t, "key", text)}).MeshKey(); err != nil || key.Text() != want {
			t.Errorf("%s: the key differs, or %v", how, err)
		}
	}
}

func TestMeshKeyInTheConfig(t *testing.T) {
	inline, filed := sublayer.NewKey().Text(), sublayer.NewKey().Text()
	keyFile := write(t, "key", filed)
	file := write(t, "earshot", "config earshot\noption mesh_key "+inline+"\noption mesh_key_file '"+keyFile+"'\n")
	for want, args := range map[string][]string{inline: nil, filed: {"--mesh-key-file", keyFile}} {
		c, err := loadArgs(t, append(args, "--config", file)...)
		if key, _ := c.MeshKey(); err != nil || key.Text() != want || strings.Contains(fmt.Sprintf("%+v %#[1]v", c), inline) {
			t.Errorf("with %q, the key differs or shows, or %v", args, err)
		}
	}
}

func TestAutoKeepsTheSecretsOffTheStick(t *testing.T) {
	c, err := loadArgs(t, "--data-dir=AUTO", "--mesh-interface=Auto")
	if err != nil || c.DataDir != site.Auto || c.StateDir != DefaultDataDir() || !slices.Equal(c.MeshInterfaces, []string{site.Auto}) {
		t.Errorf("got %+v, %v", c, err)
	}
}
