package wifi

import (
	"fmt"
	"os/exec"
	"strings"

	"github.com/earshot-mesh/earshot/internal/lab/labtest"
)

// host runs a command outside the routers' namespaces.
func host(format string, args ...any) error {
	words := strings.Fields(fmt.Sprintf(format, args...))
	if out, err := exec.Command(words[0], words[1:]...).CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w: %s", words, err, out)
	}
	return nil
}

func (r *router) output(format string, args ...any) (string, error) {
	words := strings.Fields(fmt.Sprintf(format, args...))
	out := new(strings.Builder)
	cmd := exec.Command(words[0], words[1:]...)
	cmd.Stdout, cmd.Stderr = out, out
	p, err := r.Spawn(cmd)
	if err == nil {
		err = p.Wait()
	}
	if err != nil {
		err = fmt.Errorf("%s: %s: %w: %s", r.name, words, err, out)
	}
	return out.String(), err
}

func (r *router) try(format string, args ...any) error {
	_, err := r.output(format, args...)
	return err
}

func (r *router) run(format string, args ...any) string {
	r.t.Helper()
	out, err := r.output(format, args...)
	labtest.Must(r.t, err)
	return out
}

// awaitOutput runs a command until it prints want.
func (r *router) awaitOutput(want, format string, args ...any) (out string) {
	r.t.Helper()
	labtest.Await(r.t, fmt.Sprintf("%q on %s", want, r.name), func() (err error) {
		out, err = r.output(format, args...)
		if err == nil && !strings.Contains(out, want) {
			err = fmt.Errorf("it prints:\n%s", out)
		}
		return err
	})
	return out
}
