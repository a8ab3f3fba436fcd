package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/service/library/names"
)

// The exit codes. Scripts depend on them.
const (
	exitFailed      = 1
	exitUsage       = 2
	exitNotFound    = 3
	exitUnavailable = 4
	exitNoRouter    = 5
	exitRefused     = 6
	exitConflict    = 7
	exitNoRoom      = 8
	exitInterrupted = 130
)

const exitCodes = `Exit codes:
  0    done
  1    failed, for a reason other than these
  2    the command was mistyped, or a name is not valid
  3    no such name, id, pin or block
  4    the file cannot be had now; try again later
  5    no router answers
  6    refused: the token is missing or wrong, or the file is blocked
  7    the name is another router's, or the file is published here
  8    no room
  130  interrupted`

var exitByStatus = map[int]int{
	http.StatusBadRequest:                 exitUsage,
	http.StatusNotFound:                   exitNotFound,
	http.StatusGone:                       exitNotFound,
	http.StatusBadGateway:                 exitUnavailable,
	http.StatusServiceUnavailable:         exitUnavailable,
	http.StatusGatewayTimeout:             exitUnavailable,
	http.StatusTooManyRequests:            exitUnavailable,
	http.StatusUnauthorized:               exitRefused,
	http.StatusForbidden:                  exitRefused,
	http.StatusUnavailableForLegalReasons: exitRefused,
	http.StatusConflict:                   exitConflict,
	http.StatusRequestEntityTooLarge:      exitNoRoom,
	http.StatusInsufficientStorage:        exitNoRoom,
}

// An exitError is an error with its exit code.
type exitError struct {
	error
	code int
}

func (e exitError) Unwrap() error { return e.error }

func failf(code int, format string, args ...any) error {
	return exitError{fmt.Errorf(format, args...), code}
}

// An advised error is followed by a line that says what to do next.
type advised struct {
	cause  error
	advice string
}

func (a advised) Error() string { return a.cause.Error() + "\n" + a.advice }
func (a advised) Unwrap() error { return a.cause }

func withAdvice(err error, format string, args ...any) error {
	return advised{err, fmt.Sprintf(format, args...)}
}

// statusOf returns the status with which the router refused, or 0.
func statusOf(err error) int {
	if refusal, ok := errors.AsType[*api.Error](err); ok {
		return refusal.Status
	}
	return 0
}

// unreached reports whether no connection could be made.
func unreached(err error) bool {
	failure, ok := errors.AsType[*net.OpError](err)
	return ok && slices.Contains([]string{"dial", "proxyconnect"}, failure.Op)
}

func exitCode(err error) int {
	if known, ok := errors.AsType[exitError](err); ok {
		return known.code
	}
	switch code := exitByStatus[statusOf(err)]; {
	case code != 0:
		return code
	case errors.Is(err, context.Canceled):
		return exitInterrupted
	case unreached(err):
		return exitNoRouter
	case errors.Is(err, names.ErrInvalid):
		return exitUsage
	case errors.Is(err, syscall.ENOSPC):
		return exitNoRoom
	}
	return exitFailed
}

// execute runs a command line, reports any failure, and returns the exit code.
func execute(root *cobra.Command) int {
	understood := false
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		err := cmd.ValidateFlagGroups() // which cobra would do after this
		understood = err == nil
		return err
	}
	cmd, err := root.ExecuteC()
	if err == nil {
		return 0
	}
	if !understood {
		err = mistyped(cmd, err)
	}
	asJSON, _ := cmd.Flags().GetBool("json") // not every command has it
	report(cmd.ErrOrStderr(), err, asJSON)
	return exitCode(err)
}

func mistyped(cmd *cobra.Command, err error) error {
	why, path := strings.Join(strings.Fields(strings.Replace(err.Error(), "\n\n", ". ", 1)), " "), cmd.CommandPath()
	if cmd.HasSubCommands() {
		return failf(exitUsage, "%s\n`%s --help` lists the commands", why, path)
	}
	return failf(exitUsage, "%s\nusage: %s; `%s --help` has examples", why, strings.TrimSuffix(cmd.UseLine(), " [flags]"), path)
}

func report(w io.Writer, err error, asJSON bool) {
	if asJSON {
		_ = json.NewEncoder(w).Encode(map[string]any{"error": err.Error(), "exit_code": exitCode(err)}) // there is nowhere else to say it
		return
	}
	for line := range strings.SplitSeq(strings.TrimSpace(err.Error()), "\n") {
		line = strings.TrimSpace(line)
		if line != "" {
			fmt.Fprintln(w, "earshot:", plain(line))
		}
	}
}
