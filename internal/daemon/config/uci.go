package config

import (
	"fmt"
	"maps"
	"slices"

	"github.com/earshot-mesh/earshot/internal/base/uci"
)

const (
	formatUCI   = "uci"
	sectionType = "earshot"
	// enabledOption is for the init script.
	enabledOption = "enabled"
)

// uciOptions returns the options of a decoded file's one section.
func uciOptions(sections map[string]any) (options map[string]any, err error) {
	for _, name := range slices.Sorted(maps.Keys(sections)) {
		section, _ := sections[name].(map[string]any)
		if options != nil || section[uci.TypeKey] != sectionType {
			return nil, fmt.Errorf("unknown section %q: put every option under one line `config %s 'main'`", name, sectionType)
		}
		options = section
	}
	delete(options, uci.TypeKey)
	delete(options, enabledOption)
	return options, nil
}
