package main

import (
	"os"
	"strings"
	"testing"
	"time"

	"github.com/spf13/cobra"
)

func eachCommand(cmd *cobra.Command, visit func(*cobra.Command)) {
	for _, sub := range cmd.Commands() {
		eachCommand(sub, visit)
		if !sub.HasSubCommands() {
			visit(sub)
		}
	}
}

func TestEveryCommandHasAnExampleAndJSON(t *testing.T) {
	index, err := os.ReadFile("../../docs/reference/commands.md")
	if err != nil {
		t.Fatal(err)
	}
	eachCommand(rootCommand(), func(cmd *cobra.Command) {
		path := cmd.CommandPath()
		if cmd.Short == "" || !strings.Contains(cmd.Example, path) {
			t.Errorf("%s lacks a description or an example", path)
		}
		if cmd.Flags().Lookup("json") == nil && cmd.Name() != "serve" {
			t.Errorf("%s lacks --json", path)
		}
		if !strings.Contains(string(index), "`"+path) {
			t.Errorf("docs/reference/commands.md lacks %s", path)
		}
	})
}

func TestProgress(t *testing.T) {
	p := progress{before: 1 << 20, done: 3 << 20, total: 12 << 20}
	if got, want := p.line(2*time.Second), "[######                  ]  25%  3.0 MiB of 12 MiB  1.0 MiB/s  9s left"; got != want {
		t.Errorf("got %q", got)
	}
	p.total = -1
	if p.line(0) != "3.0 MiB" {
		t.Errorf("with no total, got %q", p.line(0))
	}
}

func TestOnlyATerminalHasColumns(t *testing.T) {
	t.Setenv("TERM", "xterm")
	for path, want := range map[string]int{"/dev/ptmx": 80, os.DevNull: 0, "main.go": 0} {
		f, err := os.Open(path)
		if err != nil {
			t.Skip(err)
		}
		defer f.Close()
		if got := columnsOf(f); got != want {
			t.Errorf("%s has %d columns", path, got)
		}
	}
}
