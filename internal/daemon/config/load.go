package config

import (
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/spf13/pflag"

	"github.com/earshot-mesh/earshot/internal/daemon/site"
	"github.com/earshot-mesh/earshot/sublayer"
)

const configKey = "config"

// A value is what one source says of one setting.
type value struct {
	origin string // for errors
	texts  []string
}

// Flags adds --config and a flag for every setting.
func Flags(flags *pflag.FlagSet) { addFlags(flags, settings(new(Config))) }

func addFlags(flags *pflag.FlagSet, table []setting) {
	flags.String(configKey, "", "read settings from a UCI, TOML or YAML `FILE`, whose keys are these flags' names")
	for _, s := range table {
		switch s.form {
		case formList:
			flags.StringArray(s.key, nil, s.usage)
		case formSwitch:
			flags.Bool(s.key, s.defaults[0] == "true", s.usage)
		default:
			flags.String(s.key, s.defaults[0], s.usage)
		}
	}
}

// Load reads the settings, given the parsed flags that Flags added. Its error
// has a line for each bad value, even one that another source overrides.
func Load(flags *pflag.FlagSet) (Config, error) {
	var c Config
	if err := load(flags, settings(&c)); err != nil {
		return Config{}, hideKeys(err)
	}
	if len(overrides(flags, "mesh-key-file")) > 0 && c.MeshKeyFile != "" && len(overrides(flags, "mesh-key")) == 0 {
		c.Key = sublayer.Key{} // a key file from a flag or variable beats the config file's key
	}
	if c.DataDir == site.Auto && c.StateDir == "" {
		c.StateDir = DefaultDataDir() // a router stays itself when its stick is pulled
	}
	return c, nil
}

// readNamedFile returns the values of the config file, if the flags or a variable name one.
func readNamedFile(flags *pflag.FlagSet, table []setting) (map[string][]value, error) {
	named := overrides(flags, configKey)
	if len(named) == 0 || named[len(named)-1].texts[0] == "" {
		return map[string][]value{}, nil
	}
	return readFile(named[len(named)-1].texts[0], table)
}

func load(flags *pflag.FlagSet, table []setting) error {
	file, err := readNamedFile(flags, table)
	faults := []error{err}
	for _, s := range table {
		fallback := []value{{"the default " + s.key, s.defaults}}
		for _, v := range slices.Concat(fallback, file[s.key], overrides(flags, s.key)) {
			if err := s.set(v.texts); err != nil {
				faults = append(faults, fmt.Errorf("%s: %w", v.origin, err))
			}
		}
	}
	return errors.Join(faults...)
}

// overrides returns what the environment and then the flags say of a key. An
// empty variable counts as unset.
func overrides(flags *pflag.FlagSet, key string) (values []value) {
	if text := os.Getenv(variable(key)); text != "" {
		values = append(values, value{variable(key), []string{text}})
	}
	if flags.Changed(key) {
		given := flags.Lookup(key).Value
		texts := []string{given.String()}
		if list, ok := given.(pflag.SliceValue); ok {
			texts = list.GetSlice()
		}
		values = append(values, value{"--" + key, texts})
	}
	return values
}
