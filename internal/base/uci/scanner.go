package uci

import (
	"fmt"
	"strings"
)

// blanks are what C's isspace takes, less the end of a line.
const blanks = " \t\v\f\r"

// A scanner cuts text into words. It keeps the first error.
type scanner struct {
	text string // what is left
	line int
	// joined is set if the last argument was a semicolon.
	joined bool
	err    error
}

func (s *scanner) fail(reason string) {
	if s.err == nil {
		s.err = &SyntaxError{s.line, reason}
	}
}

func (s *scanner) at(set string) bool { return s.text != "" && strings.IndexByte(set, s.text[0]) >= 0 }

func (s *scanner) take(n int) (taken string) {
	taken, s.text = s.text[:n], s.text[n:]
	s.line += strings.Count(taken, "\n")
	return taken
}

// until takes all before the first byte that is in set.
func (s *scanner) until(set string) string {
	if n := strings.IndexAny(s.text, set); n >= 0 {
		return s.take(n)
	}
	return s.take(len(s.text))
}

func (s *scanner) skip(set string) {
	for s.at(set) {
		s.take(1)
	}
}

// nextCommand skips space and comments, and reports whether anything is left.
func (s *scanner) nextCommand() bool {
	for s.at(blanks + "\n#") {
		if s.take(1) == "#" {
			s.until("\n")
		}
	}
	return s.text != ""
}

func (s *scanner) command() string { return s.until(" \t\n") }

// argument returns the next word on the line, or "" if there is none.
func (s *scanner) argument() string {
	s.skip(blanks)
	s.joined = false
	if s.at(";") {
		s.take(1)
		s.joined = true
		return ""
	}
	var word strings.Builder
	before := len(s.text)
	for s.text != "" && !s.at(blanks+"\n#;") {
		switch c := s.take(1); c {
		case `'`, `"`:
			s.quoted(&word, c)
		case `\`:
			s.escaped(&word)
		default:
			word.WriteString(c)
		}
	}
	// libuci ends a word in place, so one that lost no quotes overwrites the
	// semicolon after it, and takes the rest of the line along.
	overwritten := s.at(";") && word.Len() == before-len(s.text)
	if s.at("#") || overwritten {
		s.until("\n")
	}
	return word.String()
}

// quoted reads up to the closing quote, which may be lines away.
func (s *scanner) quoted(word *strings.Builder, quote string) {
	opened := s.line
	for s.text != "" {
		switch c := s.take(1); {
		case c == quote:
			return
		case c == `\` && quote == `"`:
			s.escaped(word)
		default:
			word.WriteString(c)
		}
	}
	s.line = opened
	s.fail(fmt.Sprintf("the quote %s is never closed", quote))
}

// escaped reads what follows a backslash: a byte as it is, or a line's end as nothing.
func (s *scanner) escaped(word *strings.Builder) {
	switch {
	case strings.HasPrefix(s.text, "\r\n"):
		s.take(2)
	case s.at("\n"):
		s.take(1)
	case s.text != "":
		word.WriteString(s.take(1))
	}
}
