package prefetch

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/earshot-mesh/earshot/internal/base/filelock"
)

// magic starts a state file, whose first line goes on with the Scope. Each further
// line is a step. Appending spares the flash, and a crash can tear only the last.
const magic = `{"earshot_prefetch":1,"scope":`

// A state is the open state file.
type state struct{ file *os.File }

// openState makes or resumes a state file, and calls take for each step in it.
func openState(path string, scope Scope, restart bool, take func(step)) (*state, error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return nil, err
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is not a plain file, so it cannot hold the crawl's state", path)
	}
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return nil, err
	}
	s := &state{file}
	// Any other error is that of a file system with no locks, where the crawl goes on without.
	if errors.Is(filelock.Try(file), filelock.ErrLocked) {
		err = errors.New("another prefetch is using it")
	} else {
		err = s.resume(scope, restart, take)
	}
	if err != nil {
		s.close()
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return s, nil
}

func (s *state) resume(scope Scope, restart bool, take func(step)) error {
	header, err := json.Marshal(scope)
	if err != nil {
		return err
	}
	header = fmt.Appendf(nil, "%s%s}\n", magic, header)
	lines := bufio.NewReader(s.file)
	start, err := lines.Peek(len(magic))
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return err
	case len(start) > 0 && string(start) != magic:
		return errors.New("it is not the state of a prefetch: name another file")
	case len(start) == 0 || restart:
		err = s.file.Truncate(0)
		_, failed := s.file.Write(header)
		return errors.Join(err, failed)
	}
	if first, _ := lines.ReadBytes('\n'); !bytes.Equal(first, header) {
		return errors.New("it is the state of another crawl: give the same URL and flags, or --restart")
	}
	for valid := int64(len(header)); ; {
		var taken step
		line, err := lines.ReadBytes('\n')
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if err != nil || json.Unmarshal(line, &taken) != nil {
			return s.file.Truncate(valid) // the last line may be torn
		}
		take(taken)
		valid += int64(len(line))
	}
}

func (s *state) append(taken step) error { return json.NewEncoder(s.file).Encode(taken) }
func (s *state) remove() error           { return os.Remove(s.file.Name()) }
func (s *state) close()                  { s.file.Close() }
