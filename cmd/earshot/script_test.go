package main

import (
	"errors"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"
)

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"earshot": main}) }

func TestScripts(t *testing.T) {
	// Or the race detector would wait a second after every command.
	noWait := func(env *testscript.Env) error { env.Setenv("GORACE", "atexit_sleep_ms=0"); return nil }
	testscript.Run(t, testscript.Params{
		Dir: "testdata/script", Setup: noWait,
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"await": await, "exits": exits},
	})
}

// exits runs a command, which must end with a given code.
func exits(ts *testscript.TestScript, _ bool, args []string) {
	err := ts.Exec(args[1], args[2:]...)
	if failure, ok := errors.AsType[*exec.ExitError](err); !ok || strconv.Itoa(failure.ExitCode()) != args[0] {
		ts.Fatalf("got %v, not exit status %s", err, args[0])
	}
}

// await points the commands at the daemon that writes a log, once it listens.
func await(ts *testscript.TestScript, _ bool, args []string) {
	address := regexp.MustCompile(`listen=(127\.0\.0\.1:\d+) `)
	for end := time.Now().Add(time.Minute); time.Now().Before(end); time.Sleep(10 * time.Millisecond) {
		log, _ := os.ReadFile(ts.MkAbs(args[0])) // it may not be there yet
		if found := address.FindSubmatch(log); found != nil {
			ts.Setenv("EARSHOT_SERVER", string(found[1]))
			return
		}
	}
	ts.Fatalf("the daemon did not start: %s", ts.ReadFile(args[0]))
}
