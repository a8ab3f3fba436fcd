// Package uci reads OpenWrt's configuration files as libuci does in strict mode.
// Its errors never quote a value, which may be a secret.
package uci

import (
	"fmt"
	"slices"
	"strings"
)

// A Section is a "config" line and the options under it.
type Section struct {
	Type string
	// Name is empty if the section is anonymous.
	Name string
	// Options holds a string for each option, and a []any of them for each list.
	Options map[string]any
}

// Get returns an option, or "" if it is absent or a list.
func (s Section) Get(name string) string {
	text, _ := s.Options[name].(string)
	return text
}

// A SyntaxError is text that libuci would refuse.
type SyntaxError struct {
	Line   int
	Reason string
}

func (e *SyntaxError) Error() string { return fmt.Sprintf("line %d: %s", e.Line, e.Reason) }

type parser struct {
	scanner
	sections []Section
	current  int
}

// Parse returns a file's sections in order. Those that share a name are merged.
func Parse(text []byte) ([]Section, error) {
	p := parser{scanner: scanner{text: string(text), line: 1}}
	for p.err == nil && p.nextCommand() {
		switch p.command() {
		case "package", "p":
			p.name("the package's name", "-")
			p.end()
		case "config", "c":
			p.section()
		case "option", "o":
			p.option(false)
		case "list", "l":
			p.option(true)
		default:
			p.fail("start the line with config, option or list, and a space")
		}
	}
	if p.err != nil {
		return nil, p.err
	}
	return p.sections, nil
}

func (p *parser) section() {
	kind, name := p.argument(), p.argument()
	if kind == "" || strings.ContainsFunc(kind, func(r rune) bool { return r <= ' ' || r > '~' }) {
		p.fail("follow config with the section's type, one word of ASCII")
	}
	p.check(name, "a section's name", "")
	p.end()
	p.current = slices.IndexFunc(p.sections, func(s Section) bool { return name != "" && s.Name == name })
	if p.current < 0 {
		p.current = len(p.sections)
		p.sections = append(p.sections, Section{Type: kind, Name: name, Options: map[string]any{}})
	} else if p.sections[p.current].Type != kind {
		p.fail("a section of another type has this name: rename one")
	}
}

func (p *parser) option(list bool) {
	if len(p.sections) == 0 {
		p.fail("this belongs to no section: put a config line above it")
		return
	}
	name, value := p.name("an option's name", ""), p.argument()
	p.end()
	options := p.sections[p.current].Options
	switch {
	case list:
		items, _ := options[name].([]any)
		if first, wasOption := options[name].(string); wasOption {
			items = []any{first}
		}
		options[name] = append(items, value)
	case value != "":
		options[name] = value
	}
}

func (p *parser) name(what, extra string) string {
	name := p.argument()
	if name == "" {
		p.fail(what + " is missing")
	}
	p.check(name, what, extra)
	return name
}

func (p *parser) check(name, what, extra string) {
	const allowed = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_"
	if strings.Trim(name, allowed+extra) != "" {
		p.fail(what + " may have only letters, digits and underscores")
	}
}

func (p *parser) end() {
	if p.argument() != "" {
		p.fail("too many words: put a value that has spaces in quotes")
	}
	p.skip(blanks)
	if p.joined && p.at("\n") {
		p.fail("no command follows the semicolon: remove it")
	}
}
