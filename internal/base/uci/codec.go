package uci

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// TypeKey is where a decoded section has its type, as in ubus's answers. No
// option can have that name.
const TypeKey = ".type"

// Codec is a viper.Codec. It maps each section's name to its options. An
// anonymous section has the name that the uci command takes, such as "@rule[0]".
type Codec struct{}

// Decode implements viper.Decoder.
func (Codec) Decode(text []byte, into map[string]any) error {
	sections, err := Parse(text)
	seen := map[string]int{}
	for _, s := range sections {
		if s.Name == "" {
			s.Name = fmt.Sprintf("@%s[%d]", s.Type, seen[s.Type])
		}
		seen[s.Type]++
		s.Options[TypeKey] = s.Type
		into[s.Name] = s.Options
	}
	return err
}

// Encode implements viper.Encoder. A map has no order, so it writes sections and
// options in that of their names.
func (Codec) Encode(from map[string]any) ([]byte, error) {
	var text []byte
	for _, name := range slices.Sorted(maps.Keys(from)) {
		options, _ := from[name].(map[string]any)
		if options[TypeKey] == nil {
			return nil, fmt.Errorf("%q is not a section with a %s", name, TypeKey)
		}
		if strings.HasPrefix(name, "@") {
			name = ""
		}
		text = fmt.Appendf(text, "config %s %s\n", quote(options[TypeKey]), quote(name))
		for _, key := range slices.Sorted(maps.Keys(options)) {
			items, isList := options[key].([]any)
			for _, item := range items {
				text = fmt.Appendf(text, "\tlist %s %s\n", quote(key), quote(item))
			}
			if !isList && key != TypeKey {
				text = fmt.Appendf(text, "\toption %s %s\n", quote(key), quote(options[key]))
			}
		}
	}
	_, err := Parse(text) // which knows what a name may be
	return text, err
}

func quote(v any) string { return "'" + strings.ReplaceAll(fmt.Sprint(v), "'", `'\''`) + "'" }
