package config

import (
	"path/filepath"
	"strings"
	"testing"
)

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got %v, want %q in it", err, part)
		}
	}
}

func TestBadValuesNameTheirOriginAndTheMend(t *testing.T) {
	for _, c := range []struct{ key, text, advice string }{
		{"name", strings.Repeat("é", 32), "1 to 63 bytes"},
		{"name", "a\tb", "no control characters"},
		{"manager", strings.Repeat("x", 64), "1 to 63 bytes"},
		{"mesh-interface", "sixteen-letters0", "ip link"},
		{"mesh-interface", "a b c d e f g h i j k l m n o p q", "at most 16"},
		{"monitor-interface", "../mon0", "ip link"},
		{"listen", "8747", "like 127.0.0.1:8747"},
		{"listen", ":65536", "like 127.0.0.1:8747"},
		{"listen", "http://localhost:8747", "like 127.0.0.1:8747"},
		{"data-dir", " ", "not a path"},
		{"cache-size", "1,5GB", "like 4096KiB"},
		{"cache-size", "-1", "like 4096KiB"},
		{"pin-quota", "2PiB", "to 1PiB"},
		{"pin-quota", "99999999999999999999999", "to 1PiB"},
		{"period", "60", "with a unit"},
		{"period", "0s", "from 100ms"},
		{"forwarding", "multicast", "auto, broadcast, unicast"},
		{"unicast-rate", "0", "from 0.1"},
		{"multicast-rate", "12M", "no unit"},
		{"exponent", "NaN", "from 0 to 2"},
		{"exponent", "0,667", "like 1.5"},
		{"log-level", "loud", "debug, info, warn, error"},
	} {
		t.Run(c.key, func(t *testing.T) {
			_, err := loadArgs(t, "--"+c.key, c.text)
			wantError(t, err, "--"+c.key+": ", c.advice)

			file := write(t, "c.toml", c.key+" = '"+c.text+"'\n")
			_, err = loadArgs(t, "--config", file)
			wantError(t, err, file+": "+c.key+": ", c.advice)

			t.Setenv(variable(c.key), c.text)
			_, err = loadArgs(t)
			wantError(t, err, variable(c.key)+": ", c.advice)
		})
	}
}

func TestBadFiles(t *testing.T) {
	for _, c := range []struct{ name, text, want string }{
		{"c.toml", "cach-size = 1", `unknown key "cach-size": did you mean "cache-size"?`},
		{"c.yaml", "mesh_interfaces: [a]", `did you mean "mesh-interface"?`},
		{"c.yaml", "colour: blue", "earshot serve --help"},
		{"c.toml", "[earshot]\nname = 'a'", `"earshot" is a section: put every key at the top level`},
		{"c.toml", "name = 'a'\nperiod = 60s", "c.toml:2: "},
		{"c.yaml", "name: a\n\tperiod: 60s", "line 2"},
		{"c.yaml", "manager: 00001234", "manager: this is not read as text: put it in quotes"},
		{"c.yaml", "listen: [a, b]", "not a list"},
		{"c.yaml", "period:", "period: "},
		{"c.yaml", "cache_size: 1\ncache-size: 2", "set twice"},
		{"c.yaml", "name: a\nName: b", "set twice"},
		{"c.toml", "name = 'Caf\xe9'", "UTF-8"},
		{"c.toml", strings.Repeat("\n", maxFile+1), "too large"},
		{"c.toml", "name = 'a'\nperiod =\u00a0'1s'", "c.toml:2: this has a no-break space"},
		{"c.conf", "name = 'a'", ".toml or .yaml"},
	} {
		file := write(t, c.name, c.text)
		_, err := loadArgs(t, "--config", file)
		wantError(t, err, file, c.want)
	}
	_, err := loadArgs(t, "--config", filepath.Join(t.TempDir(), "absent.toml"))
	wantError(t, err, "absent.toml", "no such file")
}

func TestAllFaultsAreToldAtOnce(t *testing.T) {
	_, err := loadArgs(t, "--config", write(t, "c.yaml", "nane: a\nperiod: 1"), "--period=1s", "--exponent=9")
	wantError(t, err, `"nane"`, "c.yaml: period: ", "--exponent: ")
}

func TestBadMeshKey(t *testing.T) {
	_, err := Config{}.MeshKey()
	wantError(t, err, "--mesh-key-file", "earshot keygen")

	const secret = "0123456789abcdef"
	file := write(t, "key", secret)
	_, err = Config{MeshKeyFile: file}.MeshKey()
	wantError(t, err, file, "64 hexadecimal digits")
	if err != nil && strings.Contains(err.Error(), secret) {
		t.Errorf("the error shows the key: %v", err)
	}
}

func TestBadUCI(t *testing.T) {
	const head = "config earshot 'main'\n"
	for text, want := range map[string]string{
		head + "option cach_size 1":           `unknown key "cach_size": did you mean "cache_size"?`,
		head + "option cache_size lots":       `cache_size: "lots" is not a size`,
		head + "option cache-size 1":          ":2: an option's name may have only letters, digits and underscores",
		head + "list listen a\nlist listen b": "listen: give one value, not a list",
		head + "config earshot 'other'":       `unknown section "other"`,
		"config earshop 'main'":               "config earshot 'main'",
	} {
		file := write(t, "earshot", text)
		_, err := loadArgs(t, "--config", file)
		wantError(t, err, file, want)
	}
}

func TestAKeyInTheWrongPlaceIsNotShown(t *testing.T) {
	key := strings.Repeat("0a1b2c3d", 8)
	for name, text := range map[string]string{
		"short":     "config earshot\noption mesh_key " + key[1:],
		"in-groups": "config earshot\noption period '" + strings.Repeat("0a1b2c3d ", 8) + "'",
		"as-path":   "config earshot\noption mesh_key_file " + key,
		"as-name":   "config earshot\noption name " + key,
		"as-option": "config earshot\noption " + key + " 1",
		"alone":     "config earshot\n" + key,
		"no-file":   "config earshot\noption mesh_key_file " + key[1:],
		"c.toml":    "mesh-key = " + key,
		"c.yaml":    key + ": 1",
	} {
		c, err := loadArgs(t, "--config", write(t, name, text))
		if err == nil {
			_, err = c.MeshKey()
		}
		if err == nil || strings.Contains(err.Error(), key[8:16]) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
