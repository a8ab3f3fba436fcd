package config

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/pflag"
	"github.com/spf13/viper"

	"github.com/earshot-mesh/earshot/internal/base/uci"
	"github.com/earshot-mesh/earshot/internal/daemon/site"
)

// machineKeys say where one machine keeps its files, and do not move to another.
var machineKeys = []string{"data-dir", "state-dir", "mesh-key-file"}

// Given returns the settings that the flags, the variables and the config file now give,
// as text by key, for another machine. The mesh key stands in for the name of its file.
func Given(flags *pflag.FlagSet) (map[string][]string, error) {
	c, err := Load(flags)
	if err != nil {
		return nil, fmt.Errorf("read the settings: %w", err)
	}
	table := settings(new(Config))
	file, err := readNamedFile(flags, table)
	if err != nil {
		return nil, hideKeys(err)
	}
	given := map[string][]string{}
	for _, s := range table {
		if values := slices.Concat(file[s.key], overrides(flags, s.key)); len(values) > 0 && !slices.Contains(machineKeys, s.key) {
			given[s.key] = values[len(values)-1].texts
		}
	}
	delete(given, "mesh-key")
	switch key, err := c.MeshKey(); {
	case err == nil:
		given["mesh-key"] = []string{strings.ReplaceAll(key.Text(), "\n", ",")}
	case !errors.Is(err, ErrNoKey) && len(c.MeshInterfaces) > 0:
		return nil, err
	}
	return given, nil
}

// Render returns the text of a config file, in the format that its path calls for, with
// what Given returned on another machine and with this one's folders. The text loads.
func Render(path string, given map[string][]string, dataDir, stateDir string) ([]byte, error) {
	options, err := optionsOf(given)
	if err != nil {
		return nil, hideKeys(err)
	}
	for key, dir := range map[string]string{"data-dir": dataDir, "state-dir": stateDir} {
		// The daemon may be started from another folder.
		if dir != "" && dir != site.Auto {
			dir, err = filepath.Abs(dir)
		}
		if err != nil {
			return nil, err
		}
		if dir != "" {
			options[key] = dir
		}
	}
	text, err := encode(format(path), options)
	if err != nil {
		return nil, hideKeys(err)
	}
	return text, checkText(path, text)
}

func optionsOf(given map[string][]string) (map[string]any, error) {
	table, options := settings(new(Config)), map[string]any{}
	for _, key := range slices.Sorted(maps.Keys(given)) {
		i := slices.IndexFunc(table, func(s setting) bool { return s.key == key })
		switch texts := given[key]; {
		case i < 0:
			return nil, fmt.Errorf("this release has no setting %.80q: upgrade Earshot on this machine", key)
		case slices.Contains(machineKeys, key), len(texts) == 0:
		case table[i].form != formList:
			options[key] = texts[0]
		default:
			var list []any
			for _, text := range texts {
				list = append(list, text)
			}
			options[key] = list
		}
	}
	return options, nil
}

func encode(format string, options map[string]any) ([]byte, error) {
	if format != formatUCI {
		codec, err := viper.NewCodecRegistry().Encoder(format)
		if err != nil {
			return nil, err
		}
		return codec.Encode(options)
	}
	section := map[string]any{uci.TypeKey: sectionType, enabledOption: "1"}
	for key, v := range options {
		section[strings.ReplaceAll(key, "-", "_")] = v
	}
	return uci.Codec{}.Encode(map[string]any{"main": section})
}

// checkText returns the faults that Load would find if the file at path had a text.
func checkText(path string, text []byte) error {
	dir, err := os.MkdirTemp("", "earshot-config-*") // which only its owner can enter
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	trial := filepath.Join(dir, filepath.Base(path))
	flags := pflag.NewFlagSet("serve", pflag.ContinueOnError)
	Flags(flags)
	if err := errors.Join(os.WriteFile(trial, text, 0o600), flags.Set(configKey, trial)); err != nil {
		return err
	}
	if _, err := Load(flags); err != nil {
		return errors.New(strings.ReplaceAll(err.Error(), trial+": ", ""))
	}
	return nil
}
