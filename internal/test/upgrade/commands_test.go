package upgrade_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
)

// An outcome is what a script, or a person who needs advice, can rely on.
type outcome struct {
	command string
	keys    []string // of the JSON that it printed
	advises bool     // with a line after the error
}

// session runs every command that talks to a daemon, both rightly and wrongly.
func session(t *testing.T, commands, daemon version) (outcomes []outcome) {
	m := startMesh(t, lab.Config{}, daemon, daemon)
	r, neighbour := m.routers[0], m.routers[1]
	r.commands = commands
	theirs := neighbour.add("theirs")
	r.keeps("theirs", theirs)
	wrongToken := filepath.Join(t.TempDir(), "token")
	labtest.Must(t, os.WriteFile(wrongToken, []byte("wrong"), 0o600))
	words := strings.NewReplacer(
		"FILE", save(t, "mine"), "FOLDER", filepath.Dir(save(t, "in a folder")), "OUT", filepath.Join(t.TempDir(), "out"),
		"WRONG", wrongToken, "ID", theirs, "SITE", m.site, "CAP", r.run("vault", "put", save(t, "private"), "--shares", "2", "--need", "1"),
	)
	for _, step := range []struct {
		code    int
		command string
	}{
		{0, "status"}, {0, "status --json"}, {0, "peers"}, {0, "peers --json"},
		{0, "add FILE --name mine --json"}, {0, "add FOLDER --name folder --json"}, {0, "add FOLDER --name folder"},
		{conflict, "add FILE --name theirs"}, {refused, "rm mine --token-file WRONG"},
		{0, "ls"}, {0, "ls --json"}, {0, "ls --local"}, {0, "ls --local --json"},
		{0, "get theirs -o OUT --json"}, {0, "get ID -o OUT"}, {0, "get SITE/a -o OUT --json"}, {notFound, "get absent"},
		{0, "pin theirs --json"}, {0, "pin ID"}, {0, "pin SITE/b --json"}, {0, "pin"}, {0, "pin --json"}, {notFound, "pin absent"},
		{0, "unpin theirs --json"}, {0, "unpin ID"}, {0, "unpin --prefix SITE/"}, {notFound, "unpin theirs"},
		{0, "block theirs --json"}, {0, "block"}, {0, "block --json"}, {refused, "get theirs"}, {conflict, "block mine"},
		{0, "unblock theirs --json"}, {notFound, "unblock theirs"},
		{conflict, "withdraw theirs"}, {conflict, "rm theirs"}, {0, "withdraw mine --json"}, {notFound, "withdraw mine"},
		{0, "rm folder/file --json"}, {0, "check"}, {0, "check --repair --json"},
		{0, "vault status CAP"}, {0, "vault status CAP --json"}, {0, "vault update CAP FILE --json"}, {0, "vault get CAP -o OUT --json"},
		{noRoom, "vault put FILE"}, {0, "vault rm CAP --json"}, {notFound, "vault get CAP"},
		{0, "prefetch SITE/c --delay 0s --state OUT.state --json"},
	} {
		args := strings.Fields(step.command)
		for i := range args {
			args[i] = words.Replace(args[i])
		}
		out, err := r.try(args...)
		if lab.ExitStatus(err) != step.code {
			t.Errorf("`earshot %s` gave %v, and not exit code %d", step.command, err, step.code)
		}
		var object map[string]any
		_ = json.Unmarshal([]byte(out), &object) // the rest has no keys
		outcomes = append(outcomes, outcome{step.command, slices.Sorted(maps.Keys(object)), strings.Contains(fmt.Sprint(err), "\n")})
	}
	return outcomes
}

func TestEitherCommandLineDrivesEitherDaemon(t *testing.T) {
	t.Parallel()
	release := session(t, old, old)
	for _, pair := range [][2]version{{old, current}, {current, old}, {current, current}} {
		t.Run(fmt.Sprintf("%s commands, %s daemon", pair[0], pair[1]), func(t *testing.T) {
			for i, got := range session(t, pair[0], pair[1]) {
				want := release[i]
				if slices.ContainsFunc(want.keys, func(key string) bool { return !slices.Contains(got.keys, key) }) {
					t.Errorf("`earshot %s` printed the keys %q, and the release printed %q", got.command, got.keys, want.keys)
				}
				if want.advises && !got.advises {
					t.Errorf("`earshot %s` does not say what to do next, as the release did", got.command)
				}
			}
		})
	}
}
