package config

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/earshot-mesh/earshot/sublayer"
)

// A setting is a row of the table. Every source gives it its values as text.
type setting struct {
	key      string
	usage    string
	defaults []string
	form     form
	set      func(texts []string) error
}

// A form is what kind of value a source must supply.
type form int

const (
	formValue  form = iota // a number, a size or the like
	formText               // kept as written
	formSwitch             // a flag that needs no value
	formList
)

// A parser reads one value. Its error says what would be right.
type parser[T any] func(text string) (T, error)

// one makes a setting with a single value.
func one[T any](key, fallback string, field *T, parse parser[T], usage string) setting {
	s := setting{key: key, usage: usage, defaults: []string{fallback}}
	switch any(field).(type) {
	case *string, *sublayer.Key:
		s.form = formText
	case *bool:
		s.form = formSwitch
	}
	s.set = func(texts []string) (err error) {
		*field, err = parse(strings.TrimSpace(texts[0]))
		return err
	}
	return s
}

// many makes a setting with up to limit values, which commas or spaces may also
// separate. One that is repeated counts once.
func many[T comparable](key string, limit int, field *[]T, parse parser[T], usage string) setting {
	separates := func(r rune) bool { return r == ',' || unicode.IsSpace(r) }
	return setting{key: key, usage: usage, form: formList, set: func(texts []string) error {
		*field = nil
		for text := range strings.FieldsFuncSeq(strings.Join(texts, ","), separates) {
			v, err := parse(text)
			switch {
			case err != nil:
				return err
			case slices.Contains(*field, v):
				continue
			case len(*field) == limit:
				return fmt.Errorf("too many values: give at most %d", limit)
			}
			*field = append(*field, v)
		}
		return nil
	}}
}

// variable returns the name of a key's environment variable.
func variable(key string) string {
	return "EARSHOT_" + strings.ToUpper(strings.ReplaceAll(key, "-", "_"))
}
