package uci

import (
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/spf13/viper"
)

type options = map[string]any

// The answers here are those of the uci command.
func TestOptions(t *testing.T) {
	for text, want := range map[string]options{
		`option a 'x\y "z" # w'`:          {"a": `x\y "z" # w`},
		`option a "x\"y\n'"`:              {"a": `x"yn'`},
		`option "a" x'y z'"!"\ .`:         {"a": "xy z! ."},
		"option a 'x\n y'":                {"a": "x\n y"},
		"option a \"x\\\ny\"":             {"a": "xy"},
		"option a x\\\r\ny\r":             {"a": "xy"},
		"option a x#y":                    {"a": "x"},
		"option a 'x'# y\n# option b z":   {"a": "x"},
		"option a ''\noption b":           {},
		"option a x\noption a ''":         {"a": "x"},
		"option a x\noption a y":          {"a": "y"},
		"option a x\nlist a y\nlist a ''": {"a": []any{"x", "y", ""}},
		"list a x\noption a y":            {"a": "y"},
		"o a x\nl b y":                    {"a": "x", "b": []any{"y"}},
		"option a 'x'; option b y":        {"a": "x", "b": "y"},
		"option a x ; option b y":         {"a": "x", "b": "y"},
		"option a x; option b y":          {"a": "x"},
		"o a x\nc t s\no b y":             {"a": "x", "b": "y"},
	} {
		got, err := Parse([]byte("package p-1\nconfig t s\n" + text + "\n"))
		if err != nil || !reflect.DeepEqual(got, []Section{{"t", "s", want}}) {
			t.Errorf("%q: got %q, %v; want %q", text, got, err, want)
		}
	}
}

func TestRefusalsNameTheLineButNoValue(t *testing.T) {
	for text, want := range map[string]string{
		"option a secret":                     "line 1: this belongs to no section",
		"config t\n\nsecret":                  "line 3: start the line with",
		"config t\nOption a secret":           "line 2: start the line with",
		"config t\noption a secret secret":    "line 2: too many words",
		"config t\noption a 'secret\n\n":      "line 2: the quote ' is never closed",
		"config t\no a 'x\ny'\no a-b secret":  "line 4: an option's name may have only",
		"config t\noption ''":                 "line 2: an option's name is missing",
		"config t\noption a 'secret';\n":      "line 2: no command follows",
		"config ''":                           "line 1: follow config with",
		"config t 'a b'":                      "line 1: a section's name may have only",
		"config t s\nconfig u s\no a secret ": "line 2: a section of another type",
	} {
		_, err := Parse([]byte(text))
		if err == nil || !strings.HasPrefix(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func sample(t *testing.T, name string) ([]Section, error) {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("../../../../shared/data/uci", name))
	if errors.Is(err, os.ErrNotExist) {
		t.Skip("OpenWrt's and LibreMesh's files are not in ../shared/data")
	} else if err != nil {
		t.Fatal(err)
	}
	return Parse(text)
}

func TestOtherProjectsFiles(t *testing.T) {
	imported, err := sample(t, "libuci-import.data")
	if exported, _ := sample(t, "libuci-import.result"); err != nil || len(imported) != 1 || !reflect.DeepEqual(imported, exported) {
		t.Errorf("imported %q, %v, but libuci exports %q", imported, err, exported)
	}
	if s, err := sample(t, "libuci-get_multiline.data"); err != nil || s[0].Get("opt") != "\"Hello, World.\n'" {
		t.Errorf("a value of several lines: got %q, %v", s, err)
	}
	if s, err := sample(t, "libuci-broken"); err == nil {
		t.Errorf("a broken file gave %q", s)
	}
	if s, err := sample(t, "firewall"); err != nil || s[0].Type != "defaults" || s[1].Get("name") != "lan" {
		t.Errorf("firewall: got %q, %v", s, err)
	}
	if s, err := sample(t, "lime-defaults"); err != nil || s[0].Name != "system" {
		t.Errorf("lime-defaults: got %q, %v", s, err)
	}
}

func TestViperReadsIt(t *testing.T) {
	codecs := viper.NewCodecRegistry()
	if err := codecs.RegisterCodec("uci", Codec{}); err != nil {
		t.Fatal(err)
	}
	supported := viper.SupportedExts
	viper.SupportedExts = []string{"uci"}
	t.Cleanup(func() { viper.SupportedExts = supported })
	v := viper.NewWithOptions(viper.WithCodecRegistry(codecs))
	v.SetConfigType("uci")
	err := v.ReadConfig(strings.NewReader("config rule\nconfig t main\n option n 7\nconfig rule\n list to a\n list to b\n"))
	if to := v.GetStringSlice("@rule[1].to"); err != nil || v.GetInt("main.n") != 7 || !reflect.DeepEqual(to, []string{"a", "b"}) {
		t.Errorf("got %v, %v", v.AllSettings(), err)
	}
}

func TestAnyValueSurvivesEncoding(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	value := func() string {
		const awkward = "a'\"\\ \t\r\n#;"
		text := make([]byte, 1+random.IntN(8))
		for i := range text {
			text[i] = awkward[random.IntN(len(awkward))]
		}
		return string(text)
	}
	for range 500 {
		want := options{"main": options{TypeKey: "t", "a": value()}, "@u[0]": options{TypeKey: "u", "b": []any{value(), value()}}}
		got := options{}
		text, err := Codec{}.Encode(want)
		if err = errors.Join(err, Codec{}.Decode(text, got)); err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("%q became %q, %v", want, got, err)
		}
	}
}
