package uci

import (
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"
)

// Whatever parses reads the same when it is written out as uci does.
func FuzzParse(f *testing.F) {
	f.Add("package p\nconfig earshot 'main' # note\n\toption a \"b\\\"\"'c\nd'\n\tlist e f; list e ''\nconfig x\n")
	f.Add("config a b\noption c d\\\ne\nconfig a b\nlist c 'f")
	f.Fuzz(func(t *testing.T, text string) {
		sections, err := Parse([]byte(text))
		if err != nil {
			if e, ok := errors.AsType[*SyntaxError](err); !ok || e.Line < 1 || e.Line > 1+strings.Count(text, "\n") {
				t.Errorf("the error names no line of the text: %v", err)
			}
			return
		}
		quoted := func(v any) string { return "'" + strings.ReplaceAll(v.(string), "'", `'\''`) + "'" }
		var out []byte
		for _, s := range sections {
			out = fmt.Appendln(out, "config", quoted(s.Type), quoted(s.Name))
			for name, value := range s.Options {
				items, isList := value.([]any)
				if !isList {
					out = fmt.Appendln(out, "option", name, quoted(value))
				}
				for _, item := range items {
					out = fmt.Appendln(out, "list", name, quoted(item))
				}
			}
		}
		if again, err := Parse(out); err != nil || !reflect.DeepEqual(again, sections) {
			t.Errorf("%q reads back as %q: %v", sections, again, err)
		}
	})
}
