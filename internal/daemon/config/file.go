package config

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/viper"

	"github.com/earshot-mesh/earshot/internal/base/textfile"
	"github.com/earshot-mesh/earshot/internal/base/uci"
)

// maxFile is the size of a config file, in bytes.
const maxFile = 256 << 10

// formats maps the end of a file's name to viper's name for a codec. Any other
// name is that of a UCI file, which has no such ending.
var formats = map[string]string{".toml": "toml", ".yaml": "yaml", ".yml": "yaml"}

// readFile returns a file's values by key, and its faults. A key may be in any
// case, and have underscores for hyphens.
func readFile(path string, table []setting) (map[string][]value, error) {
	decoded, err := parseFile(path)
	if err != nil {
		return nil, err
	}
	values := make(map[string][]value)
	var faults []error
	for _, written := range slices.Sorted(maps.Keys(decoded)) {
		key := strings.ToLower(strings.ReplaceAll(written, "_", "-"))
		if _, isSection := decoded[written].(map[string]any); isSection {
			faults = append(faults, fmt.Errorf("%s: %q is a section: put every key at the top level", path, written))
			continue
		}
		i := slices.IndexFunc(table, func(s setting) bool { return s.key == key })
		if i < 0 {
			faults = append(faults, fmt.Errorf("%s: unknown key %q: %s", path, written, adviseOnKey(key, table, format(path) == formatUCI)))
			continue
		}
		origin := path + ": " + written
		texts, err := table[i].texts(decoded[written])
		if values[key] != nil {
			err = fmt.Errorf("%s is set twice: remove one", key)
		}
		if err != nil {
			faults = append(faults, fmt.Errorf("%s: %w", origin, err))
			continue
		}
		values[key] = []value{{origin, texts}}
	}
	return values, errors.Join(faults...)
}

// parseFile calls viper's codec directly. A Viper would fold the keys' case, and
// so keep one of "name" and "Name" at random.
func parseFile(path string) (map[string]any, error) {
	text, err := textfile.Read(path, maxFile)
	if err != nil {
		return nil, fmt.Errorf("read the config: %w", err)
	}
	codecs := viper.NewCodecRegistry()
	if err := codecs.RegisterCodec(formatUCI, uci.Codec{}); err != nil {
		return nil, err
	}
	codec, err := codecs.Decoder(format(path))
	if err != nil {
		return nil, err
	}
	decoded := make(map[string]any)
	err = codec.Decode(text, decoded)
	if err == nil && format(path) == formatUCI {
		decoded, err = uciOptions(decoded)
	}
	if before, _, found := bytes.Cut(text, []byte("\u00a0")); found && err != nil {
		return nil, fmt.Errorf("%s:%d: this has a no-break space, as pasted text often does, and the file does not parse: %w",
			path, 1+bytes.Count(before, []byte("\n")), err)
	}
	var toml interface{ Position() (line, column int) }
	var syntax *uci.SyntaxError
	switch {
	case errors.As(err, &toml):
		line, _ := toml.Position()
		return nil, fmt.Errorf("%s:%d: %w", path, line, err)
	case errors.As(err, &syntax):
		return nil, fmt.Errorf("%s:%d: %s (it is read as UCI, since its name does not end in .toml or .yaml)", path, syntax.Line, syntax.Reason)
	case err != nil: // YAML's errors name the line themselves
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return decoded, nil
}

func format(path string) string {
	return cmp.Or(formats[strings.ToLower(filepath.Ext(path))], formatUCI)
}

// texts turns what a codec decoded back into text.
func (s setting) texts(decoded any) ([]string, error) {
	items, isList := decoded.([]any)
	switch {
	case isList && s.form != formList:
		return nil, errors.New("give one value, not a list")
	case decoded == nil && s.form == formList:
		return nil, nil
	case !isList:
		items = []any{decoded}
	}
	texts := make([]string, len(items))
	for i, item := range items {
		text, isText := item.(string)
		switch number, isFloat := item.(float64); {
		case isText, item == nil:
		case s.form == formText, s.form == formList:
			// It is too late to turn it back: YAML has read the id 00001234 as the number 668.
			return nil, errors.New("this is not read as text: put it in quotes")
		case isFloat:
			text = strconv.FormatFloat(number, 'f', -1, 64)
		default:
			text = fmt.Sprint(item)
		}
		texts[i] = text
	}
	return texts, nil
}
