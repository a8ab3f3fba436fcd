package replay

import (
	"bufio"
	"encoding/csv"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/earshot-mesh/earshot/internal/base/content"
)

// A format reads the request on one line.
type format func(line string) (key string, size int64, err error)

// Lines that hold no request, but do not stop the reading.
var (
	errHeader     = errors.New("a header")
	errSkipped    = errors.New("not a successful GET")
	errUnreadable = errors.New("not in the log's format")
)

var logs = []*regexp.Regexp{
	// Squid's native format.
	regexp.MustCompile(`^\d+\.\d+\s+-?\d+\s+\S+\s+\w+/(?P<status>\d+)\s+(?P<size>\d+)\s+(?P<method>\S+)\s+(?P<key>\S+)`),
	// The common and combined formats, which Apache's vhost_combined starts with the site.
	regexp.MustCompile(`^(?P<site>\S+:\d+ )?\S+ \S+ .+? \[[^]]+\] "(?P<method>[^ "]*) ?(?P<key>(?:[^ "\\]|\\.)*)(?:[^"\\]|\\.)*" (?P<status>\d{3}) (?P<size>\d+|-)`),
}

// detect returns the format that starts with a line, or nil.
func detect(line string) format {
	for _, pattern := range logs {
		if pattern.MatchString(line) {
			return logFormat(pattern)
		}
	}
	for _, separator := range ",;\t|" {
		if f := csvFormat(line, separator); f != nil {
			return f
		}
	}
	return nil
}

func logFormat(pattern *regexp.Regexp) format {
	return func(line string) (string, int64, error) {
		match := pattern.FindStringSubmatch(line)
		field := func(name string) string {
			if i := pattern.SubexpIndex(name); i >= 0 {
				return match[i]
			}
			return ""
		}
		if match == nil {
			return "", 0, errUnreadable
		}
		if field("method") != "GET" || field("status") != "200" {
			return "", 0, errSkipped
		}
		size, err := parseSize(strings.Replace(field("size"), "-", "0", 1))
		if err != nil {
			err = errUnreadable
		}
		return field("site") + field("key"), size, err
	}
}

// csvFormat returns nil unless first is a header that names the key and the size,
// or else a row of time, key and size.
func csvFormat(first string, separator rune) format {
	buffer := bufio.NewReader(nil)
	split := func(line string) []string {
		buffer.Reset(strings.NewReader(line))
		r := csv.NewReader(buffer)
		r.Comma, r.LazyQuotes, r.TrimLeadingSpace = separator, true, separator != '\t'
		fields, _ := r.Read() // a row that does not parse has too few fields
		for i := range fields {
			fields[i] = strings.TrimSpace(fields[i])
		}
		return fields
	}
	header := split(strings.ToLower(first))
	key, size := slices.Index(header, "key"), slices.Index(header, "size")
	if key < 0 || size < 0 {
		key, size = 1, 2
		if len(header) != 3 || strings.Trim(header[size], "0123456789") != "" || header[size] == "" {
			return nil
		}
	}
	return func(line string) (string, int64, error) {
		row := split(line)
		tooMany := len(row) > len(header) && strings.Join(row[len(header):], "") != ""
		switch {
		case len(row) <= max(key, size) || tooMany:
			return "", 0, fmt.Errorf("the row has %d fields, and the first had %d", len(row), len(header))
		case strings.EqualFold(row[key], "key") && strings.EqualFold(row[size], "size"):
			return "", 0, errHeader // files joined with cat have several
		case row[key] == "":
			return "", 0, errors.New("the key is empty")
		}
		bytes, err := parseSize(row[size])
		return row[key], bytes, err
	}
}

// wholeNumber allows the 1713.0 of a data frame, but not 1.000, which may be a thousand.
var wholeNumber = regexp.MustCompile(`^(\d+)(?:[.,]00?)?$`)

func parseSize(text string) (int64, error) {
	if match := wholeNumber.FindStringSubmatch(text); match != nil {
		if size, err := strconv.ParseInt(match[1], 10, 64); err == nil && size <= content.MaxSize {
			return size, nil
		}
	}
	return 0, fmt.Errorf("%.80q is not a size: write whole bytes in plain digits, up to %d", text, content.MaxSize)
}
