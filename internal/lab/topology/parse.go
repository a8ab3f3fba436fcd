package topology

import (
	"errors"
	"fmt"
	"io/fs"
	"strconv"
	"strings"

	"github.com/earshot-mesh/earshot/internal/base/textfile"
)

// Forms lists what Parse takes, for help texts.
const Forms = "line:N, grid:WxH, random:N, or a NetJSON, meshviewer or meshnet-lab file"

const maxFileSize = 64 << 20

// Parse returns the topology that spec names, in one of the Forms. Only
// random:N uses the seed.
func Parse(spec string, seed uint64) (*Topology, error) {
	kind, size, _ := strings.Cut(strings.ToLower(strings.TrimSpace(spec)), ":")
	switch kind {
	case "line", "random":
		n, err := strconv.Atoi(strings.TrimSpace(size))
		if err != nil {
			return nil, fmt.Errorf("topology %q: want a number of routers, as in %s:9", spec, kind)
		}
		if kind == "line" {
			return Line(n)
		}
		return Random(n, seed)
	case "grid":
		w, h, _ := strings.Cut(strings.ReplaceAll(size, "×", "x"), "x")
		width, errW := strconv.Atoi(strings.TrimSpace(w))
		height, errH := strconv.Atoi(strings.TrimSpace(h))
		if errW != nil || errH != nil {
			return nil, fmt.Errorf("topology %q: want a width and a height, as in grid:3x3", spec)
		}
		return Grid(width, height)
	}

	text, err := textfile.Read(spec, maxFileSize)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("topology %q: no such file; want %s", spec, Forms)
	}
	if err != nil {
		return nil, fmt.Errorf("topology: %w", err)
	}
	t, err := decode(text)
	if err != nil {
		return nil, fmt.Errorf("topology %s: %w", spec, err)
	}
	return t, nil
}
