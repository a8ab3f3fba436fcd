package config

import (
	"fmt"
	"log/slog"
	"net"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/dustin/go-humanize"

	"github.com/earshot-mesh/earshot/internal/daemon/site"
	"github.com/earshot-mesh/earshot/routing"
)

// Limits, in bytes. Those of interfaces and paths are Linux's.
const (
	maxInterfaceName = 15
	maxPath          = 4095
	maxHost          = 253
	maxWord          = 32
	maxSize          = 1 << 50
)

// optional lets a value be empty.
func optional(parse parser[string]) parser[string] {
	return func(text string) (string, error) {
		if text == "" {
			return "", nil
		}
		return parse(text)
	}
}

// orAuto lets a value be "auto", in any case, which gives auto.
func orAuto[T any](auto T, parse parser[T]) parser[T] {
	return func(text string) (T, error) {
		if strings.EqualFold(text, site.Auto) {
			return auto, nil
		}
		return parse(text)
	}
}

// line checks that text is what it should be: a short line that is safe to print.
func line(text, what string, limit int) (string, error) {
	if text == "" || len(text) > limit || !utf8.ValidString(text) || strings.ContainsFunc(text, unicode.IsControl) {
		return "", fmt.Errorf("%.80q is not %s: give 1 to %d bytes of UTF-8 with no control characters", text, what, limit)
	}
	return text, nil
}

func routerName(text string) (string, error) { return line(text, "a router's name", routing.MaxName) }
func path(text string) (string, error)       { return line(text, "a path", maxPath) }
func word(text string) (string, error)       { return line(strings.ToLower(text), "a name", maxWord) }

func interfaceName(text string) (string, error) {
	if len(text) > maxInterfaceName || strings.ContainsAny(text, "/:") {
		return "", fmt.Errorf("%.80q is not an interface: give a name that `ip link` shows, of at most %d bytes",
			text, maxInterfaceName)
	}
	return line(text, "an interface", maxInterfaceName)
}

func hostPort(text string) (string, error) {
	host, port, err := net.SplitHostPort(text)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	if err != nil || len(host) > maxHost || strings.ContainsAny(host, "/ ") {
		return "", fmt.Errorf("%.80q is not an address and port: write it like %s, [::1]:8747 or :8747", text, DefaultListen)
	}
	return text, nil
}

func size(text string) (int64, error) {
	n, err := humanize.ParseBytes(text)
	// The library drops commas, and would take 1,5GB for 15GB.
	if err != nil || n > maxSize || strings.Contains(text, ",") {
		return 0, fmt.Errorf("%.80q is not a size from 0 to 1PiB: write it like 4096KiB, 1.5GB or 2GiB", text)
	}
	return int64(n), nil
}

func duration(least, most time.Duration) parser[time.Duration] {
	return func(text string) (time.Duration, error) {
		d, err := time.ParseDuration(strings.ToLower(strings.ReplaceAll(text, " ", "")))
		if err != nil || d < least || d > most {
			return 0, fmt.Errorf("%.80q is not a time from %v to %v: write it with a unit, like 60s or 5m", text, least, most)
		}
		return d, nil
	}
}

func number(least, most float64) parser[float64] {
	return func(text string) (float64, error) {
		if n, err := strconv.ParseFloat(text, 64); err == nil && n >= least && n <= most {
			return n, nil
		}
		return 0, fmt.Errorf("%.80q is not a number from %v to %v: write it like 1.5, with no unit", text, least, most)
	}
}

func logLevel(text string) (slog.Level, error) {
	switch strings.ToLower(text) {
	case "debug":
		return slog.LevelDebug, nil
	case "info":
		return slog.LevelInfo, nil
	case "warn", "warning":
		return slog.LevelWarn, nil
	case "error":
		return slog.LevelError, nil
	}
	return 0, fmt.Errorf("%.80q is not one of debug, info, warn, error", text)
}

// boolean takes the words that UCI does.
func boolean(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "1", "on", "true", "yes", "enabled":
		return true, nil
	case "0", "off", "false", "no", "disabled":
		return false, nil
	}
	return false, fmt.Errorf("%.80q is neither on nor off: write 1 or 0, true or false, yes or no", text)
}
