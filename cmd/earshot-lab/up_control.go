package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/earshot-mesh/earshot/internal/lab"
)

// controlSocket returns the path of the socket in a lab's folder. It goes by the
// open folder, since a socket's path has only 108 bytes.
func controlSocket(dir *os.File) string { return fmt.Sprintf("/proc/self/fd/%d/control", dir.Fd()) }

// serveControl lets other processes change the mesh, until stop is called.
func serveControl(m *lab.Mesh) (stop func(), err error) {
	dir, err := os.Open(m.Dir)
	if err != nil {
		return nil, err
	}
	l, err := net.Listen("unix", controlSocket(dir))
	if err == nil { // for exec, which must enter it first if we are not root
		err = os.Symlink(fmt.Sprintf("/proc/%d/ns/user", os.Getpid()), filepath.Join(m.Dir, "user"))
	}
	if err != nil {
		return nil, errors.Join(err, dir.Close())
	}
	server := &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if err := control(r.Context(), m, strings.TrimPrefix(r.URL.Path, "/"), r.URL.Query()["router"]); err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
		}
	})}
	go func() { _ = server.Serve(l) }() // it ends by Close
	return func() { server.Close(); dir.Close() }, nil
}

func control(ctx context.Context, m *lab.Mesh, verb string, names []string) error {
	routers := make([]*lab.Router, len(names))
	for i, name := range names {
		n, err := strconv.Atoi(strings.TrimPrefix(name, "r"))
		if err != nil || n < 0 || n >= len(m.Routers) {
			return fmt.Errorf("there is no router %.20q: this mesh has r0 to r%d", name, len(m.Routers)-1)
		}
		routers[i] = m.Routers[n]
	}
	switch {
	case verb == "cut" && len(routers) == 1:
		m.Radio.Partition(routers[0].Index)
	case verb == "cut" && len(routers) == 2:
		a, b := routers[0], routers[1]
		if m.Radio.Delivery(a.Index, b.Index) == 0 && m.Radio.Delivery(b.Index, a.Index) == 0 {
			return fmt.Errorf("%s and %s have no link to cut", a.Name, b.Name)
		}
		m.Radio.Cut(a.Index, b.Index)
	case verb == "mend":
		m.Radio.RestoreLinks()
	case verb == "kill" && len(routers) == 1:
		routers[0].Kill()
	case verb == "start" && len(routers) == 1:
		return routers[0].Start(ctx)
	default:
		return fmt.Errorf("cannot %.20q %d routers", verb, len(routers))
	}
	return nil
}
