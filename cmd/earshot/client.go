package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"text/tabwriter"
	"time"
	"unicode"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/daemon/config"
	"github.com/earshot-mesh/earshot/internal/mesh/identity"
)

// patience is how long a router has to take a connection, or to answer an upload's header.
const patience = 10 * time.Second

// A client is what a command that talks to the daemon has to hand.
type client struct {
	api.Client
	tokenFile string
	json      bool
	in        io.Reader
	out, err  io.Writer
}

// clientCommand gives cmd the flags that all such commands share, and its body.
func clientCommand(cmd *cobra.Command, run func(ctx context.Context, c *client, args []string) error) *cobra.Command {
	c := new(client)
	flags := cmd.Flags()
	flags.StringVar(&c.Server, "server", cmp.Or(os.Getenv("EARSHOT_SERVER"), "http://"+config.DefaultListen), "`URL` of the router")
	flags.StringVar(&c.tokenFile, "token-file", os.Getenv("EARSHOT_TOKEN_FILE"), "`FILE` with the router's admin token (default: the one in the default data folder)")
	flags.BoolVar(&c.json, "json", false, "print JSON")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := c.connect(cmd); err != nil {
			return err
		}
		ctx, stop := untilSignal(cmd.Context())
		defer stop()
		err := run(ctx, c, args)
		if err != nil && ctx.Err() != nil {
			if a, ok := errors.AsType[advised](err); ok {
				return failf(exitInterrupted, "interrupted; %s", a.advice)
			}
			return failf(exitInterrupted, "interrupted")
		}
		return c.explain(err)
	}
	return cmd
}

// connect checks --server, and readies the client to call it.
func (c *client) connect(cmd *cobra.Command) error {
	if !strings.Contains(c.Server, "://") {
		c.Server = "http://" + c.Server
	}
	if u, err := url.Parse(c.Server); err != nil || u.Host == "" || !isHTTP(u) {
		return failf(exitUsage, "--server %q is not a URL such as http://%s", c.Server, config.DefaultListen)
	}
	c.Server = strings.TrimRight(c.Server, "/")
	// The router is next door, and may itself be the environment's proxy.
	c.HTTP = &http.Client{Transport: &http.Transport{
		DialContext:        (&net.Dialer{Timeout: patience}).DialContext,
		DisableCompression: true, ExpectContinueTimeout: patience, MaxIdleConnsPerHost: uploadsAtOnce,
	}}
	c.in, c.out, c.err = cmd.InOrStdin(), cmd.OutOrStdout(), cmd.ErrOrStderr()
	return nil
}

// explain says what to do about the failures that any command may meet.
func (c *client) explain(err error) error {
	if _, explained := errors.AsType[exitError](err); explained || err == nil {
		return err
	}
	switch status := statusOf(err); {
	case errors.Is(err, syscall.ECONNREFUSED):
		return failf(exitNoRouter, "nothing answers at %s: start `earshot serve`, or name another router with --server", c.Server)
	case unreached(err):
		return withAdvice(err, "check that this machine can reach %s, or name another router with --server", c.Server)
	case status == http.StatusUnauthorized:
		return failf(exitRefused, "%s refused the token in %s: give its own admin.token with --token-file", c.Server, c.tokenFile)
	case status == http.StatusUnavailableForLegalReasons:
		return withAdvice(err, "its operator can see the blocks with `earshot block`, and lift one with `earshot unblock`")
	case status == http.StatusServiceUnavailable:
		return withAdvice(err, "try again later; `earshot peers` shows which routers are in reach")
	case api.CodeOf(err) == api.CodeUnknownName:
		return withAdvice(err, "`earshot ls` lists the names, in which letter case matters")
	case api.CodeOf(err) == api.CodeNameTaken:
		return withAdvice(err, "only that router can change it; here, publish under another --name, or `earshot block` it")
	}
	return err
}

// authorise reads the token. The default one is this machine's secret, so it is never
// sent to another machine.
func (c *client) authorise() (err error) {
	if c.tokenFile == "" {
		// connect has checked the URL.
		if u, _ := url.Parse(c.Server); u.Hostname() != "127.0.0.1" && u.Hostname() != "::1" && u.Hostname() != "localhost" {
			return failf(exitRefused, "this needs the admin.token of %s: give it with --token-file", c.Server)
		}
		c.tokenFile = filepath.Join(config.DefaultDataDir(), identity.TokenFile)
	}
	c.Token, err = identity.ReadSecret(c.tokenFile)
	if err != nil {
		return failf(exitRefused, "%w; this needs the admin.token from the router's data folder, or /etc/earshot on OpenWrt: give it with --token-file", err)
	}
	if strings.ContainsFunc(c.Token, unicode.IsControl) {
		return failf(exitRefused, "%s has more than one line, so it is no token", c.tokenFile)
	}
	return nil
}

// print writes v as JSON if that was asked for, and otherwise lets text write
// lines whose tabs are aligned.
func (c *client) print(v any, text func(w io.Writer)) error {
	if c.json {
		return json.NewEncoder(c.out).Encode(v)
	}
	table := tabwriter.NewWriter(c.out, 0, 0, 2, ' ', 0)
	text(table)
	return table.Flush()
}

// plain quotes a text that has control characters, so that what another router sends
// cannot steer the terminal.
func plain(text string) string {
	if strings.ContainsFunc(text, func(r rune) bool { return unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) }) {
		return strconv.Quote(text)
	}
	return text
}

func size(bytes int64) string {
	if bytes < 0 {
		return "?"
	}
	return humanize.IBytes(uint64(bytes))
}
