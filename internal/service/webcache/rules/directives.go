// Package rules is what RFC 9111 lets a shared cache store and reuse. It takes
// headers and ages, and holds no socket, disk or clock.
//
// Storable and Lifetime decide on a response as it arrives. Selector tells apart the
// variants of one URL. A Stored is a response at some age, and says which requests it
// may answer.
package rules

import (
	"errors"
	"net/http"
	"strconv"
	"strings"
	"time"
)

// Forever is the greatest age and lifetime (RFC 9111, section 1.2.2).
const Forever = 1 << 31 * time.Second

// Directives are those of Cache-Control, by their names in lower case.
type Directives map[string]string

// CacheControl reads a header's directives. Of a repeated one, the first counts.
func CacheControl(h http.Header) Directives {
	d := Directives{}
	for _, member := range List(h, "Cache-Control") {
		name, value, _ := strings.Cut(member, "=")
		name = strings.ToLower(strings.TrimSpace(name))
		if !d.Has(name) {
			d[name] = strings.Trim(value, `"`)
		}
	}
	return d
}

// RequestControl is CacheControl with the Pragma that old clients send instead.
func RequestControl(h http.Header) Directives {
	d := CacheControl(h)
	if len(d) == 0 && strings.EqualFold(h.Get("Pragma"), "no-cache") {
		d["no-cache"] = ""
	}
	return d
}

// Has reports whether any of the directives is there.
func (d Directives) Has(names ...string) bool {
	for _, name := range names {
		if _, ok := d[name]; ok {
			return true
		}
	}
	return false
}

// Seconds returns a directive's value, which is 0 if it is malformed.
func (d Directives) Seconds(name string) (_ time.Duration, present bool) {
	text, present := d[name]
	value, _ := seconds(text)
	return value, present
}

func seconds(text string) (_ time.Duration, ok bool) {
	n, err := strconv.ParseUint(text, 10, 31)
	if errors.Is(err, strconv.ErrRange) {
		return Forever, true
	}
	return time.Duration(n) * time.Second, err == nil
}

// List returns the members of a field, over all its lines. A comma between
// quotes separates nothing.
func List(h http.Header, name string) (members []string) {
	add := func(member string) {
		member = strings.Trim(member, " \t")
		if member != "" {
			members = append(members, member)
		}
	}
	for _, line := range h.Values(name) {
		start, quoted := 0, false
		for i := 0; i < len(line); i++ {
			switch c := line[i]; {
			case c == '\\' && quoted:
				i++
			case c == '"':
				quoted = !quoted
			case c == ',' && !quoted:
				add(line[start:i])
				start = i + 1
			}
		}
		add(line[start:])
	}
	return members
}

// date returns a field's time, which is zero if it has none.
func date(h http.Header, name string) time.Time {
	t, _ := http.ParseTime(h.Get(name))
	return t
}
