package prefetch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/textfile"
)

// RFC 9309 asks a crawler to read this much, and to follow this many redirects.
const maxRobots, maxRobotsRedirects = 500 << 10, 5

// robots is what a site's robots.txt says to this crawler.
type robots struct {
	rules []rule
	delay time.Duration
}

type rule struct {
	pattern string
	allow   bool
}

// A robotsCache fetches each host's robots.txt once.
type robotsCache struct {
	client *client
	byHost map[string]*robots
}

// of returns the rules of a URL's host. While they cannot be had, nothing
// may be crawled there; if there are none, everything may.
func (c *robotsCache) of(ctx context.Context, u *url.URL) (*robots, error) {
	if c.byHost[u.Host] == nil {
		text, err := c.download(ctx, resolve(u, "/robots.txt"), maxRobotsRedirects)
		if _, missing := errors.AsType[Skip](err); err != nil && !missing {
			return nil, fmt.Errorf("robots.txt: %w", err)
		}
		c.byHost[u.Host] = parseRobots(text)
	}
	return c.byHost[u.Host], nil
}

func (c *robotsCache) download(ctx context.Context, u *url.URL, redirects int) ([]byte, error) {
	resp, err := c.client.get(ctx, u, 0)
	if err != nil {
		return nil, err
	}
	if to := redirection(u, resp); to != nil && redirects > 0 {
		resp.Body.Close()
		return c.download(ctx, to, redirects-1)
	}
	defer resp.Body.Close()
	if err := refusal(resp); err != nil {
		return nil, err
	}
	return io.ReadAll(io.LimitReader(resp.Body, maxRobots))
}

// parseRobots merges the groups that name this crawler, or else those for all.
func parseRobots(text []byte) *robots {
	if clean, err := textfile.Decode(text); err == nil {
		text = clean // if not, a comment in a legacy encoding must not void the rules
	}
	groups, current, inRules := map[string]*robots{}, map[string]bool{}, false
	for line := range strings.FieldsFuncSeq(string(text), func(r rune) bool { return r == '\n' || r == '\r' || r == '\ufeff' }) {
		line, _, _ = strings.Cut(line, "#")
		field, value, _ := strings.Cut(line, ":")
		field, value = strings.ToLower(strings.TrimSpace(field)), strings.TrimSpace(value)
		switch field {
		case "user-agent":
			if inRules {
				current, inRules = map[string]bool{}, false
			}
			if name, _, _ := strings.Cut(strings.ToLower(value), "/"); name == "*" || name == strings.ToLower(agent) {
				current[name] = true
				if groups[name] == nil {
					groups[name] = new(robots)
				}
			}
		case "allow", "disallow", "crawl-delay":
			inRules = true
			for name := range current {
				groups[name].add(field, value)
			}
		}
	}
	return cmp.Or(groups[strings.ToLower(agent)], groups["*"], new(robots))
}

func (r *robots) add(field, value string) {
	if field != "crawl-delay" && value != "" {
		r.rules = append(r.rules, rule{unescape(value), field == "allow"})
	} else if seconds, err := strconv.ParseFloat(value, 64); err == nil && seconds > 0 {
		r.delay = time.Duration(min(seconds, maxWait.Seconds()) * float64(time.Second))
	}
}

// allow lets the longest rule that matches decide, and Allow win a tie.
func (r *robots) allow(path string) bool {
	path = unescape(path)
	best := rule{allow: true}
	for _, rule := range r.rules {
		winsTie := len(rule.pattern) == len(best.pattern) && rule.allow
		wins := len(rule.pattern) > len(best.pattern) || winsTie
		if wins && matches(rule.pattern, path) {
			best = rule
		}
	}
	return best.allow
}

// matches knows * for any text, and a last $ for the end of the path.
func matches(pattern, path string) bool {
	pattern, anchored := strings.CutSuffix(pattern, "$")
	parts := strings.Split(pattern, "*")
	rest, ok := strings.CutPrefix(path, parts[0])
	for i, part := range parts[1:] {
		if ok && anchored && i == len(parts)-2 {
			return strings.HasSuffix(rest, part)
		} else if ok {
			_, rest, ok = strings.Cut(rest, part)
		}
	}
	if anchored && rest != "" {
		return false
	}
	return ok
}

var escape = regexp.MustCompile(`%[[:xdigit:]]{2}`)

// unescape gives a path one spelling. What has a meaning of its own stays escaped.
func unescape(path string) string {
	return escape.ReplaceAllStringFunc(path, func(code string) string {
		if plain, _ := url.PathUnescape(code); !strings.ContainsAny(plain, "/?&=*$%") {
			return plain
		}
		return strings.ToUpper(code)
	})
}
