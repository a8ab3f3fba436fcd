package httpapi

import (
	"bytes"
	"fmt"
	"mime"
	"net"
	"net/http"
	"regexp"
	"strings"
	"time"

	"github.com/earshot-mesh/earshot/internal/service/library"
	"github.com/earshot-mesh/earshot/internal/service/torrent"
)

// MountTorrents adds the route that gives each name a .torrent.
func (s *Server) MountTorrents(resolver *library.Resolver, maker *torrent.Maker) {
	s.mount(map[string]handler{"GET /torrents/{name...}": func(w http.ResponseWriter, r *http.Request) error {
		name, ok := strings.CutSuffix(r.PathValue("name"), ".torrent")
		if !ok {
			return badRequest(fmt.Errorf("the torrent of %.80q is at /torrents/NAME.torrent", name))
		}
		host, err := hostOf(r)
		if err != nil {
			return err
		}
		f, err := resolver.Resolve(r.Context(), name)
		if err != nil {
			return err
		}
		hashes, err := maker.Hashes(r.Context(), f.File)
		if err != nil {
			return fmt.Errorf("%q: %w", f.Name, err)
		}
		w.Header().Set("Content-Type", "application/x-bittorrent")
		w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": torrent.FileName(f.Name) + ".torrent"}))
		w.Header().Set("Cache-Control", "no-store")
		// The seed is the id, whose bytes will match the hashes when the name has moved on.
		seed := "http://" + host + "/content/" + f.ID.String()
		http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(torrent.Encode(f.Name, f.Size, hashes, seed)))
		return nil
	}})
}

var hostAndPort = regexp.MustCompile(`^([\w.-]{1,253}|\[[\da-fA-F:.]{2,45}\])(:\d{1,5})?$`)

// hostOf returns the address by which the client reached this router.
func hostOf(r *http.Request) (string, error) {
	host := r.Host
	if local, ok := r.Context().Value(http.LocalAddrContextKey).(net.Addr); ok && host == "" {
		host = local.String() // HTTP/1.0 needs no Host
	}
	if !hostAndPort.MatchString(host) {
		return "", badRequest(fmt.Errorf("the Host header, %.80q, is not a host and port on which to put the web seed", host))
	}
	return host, nil
}
