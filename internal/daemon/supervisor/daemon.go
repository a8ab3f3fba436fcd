// Package supervisor runs a router on this machine.
//
// A [node.Node] is built for one set of settings and one data folder. The [Daemon]
// replaces it when a reload brings other settings, or when a stick comes or goes, and
// returns to the old settings if the new ones do not work. Only the HTTP socket lasts
// from one Node to the next.
package supervisor

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"os"
	"reflect"
	"sync/atomic"
	"time"

	"github.com/earshot-mesh/earshot/internal/daemon/config"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// storageEvery is how often the mounts are looked at, if the data is on a stick.
	storageEvery = 2 * time.Second
	// probation is how long after a reload a failure is blamed on the new settings.
	probation = 30 * time.Second
)

// A Daemon runs a Node on this machine's sockets and storage. It replaces the
// Node when the settings or the storage change.
type Daemon struct {
	// Load reads the settings: at the start, and for each value from Reload.
	Load   func() (config.Config, error)
	Reload <-chan os.Signal
	Log    io.Writer
	// Given returns the settings for a backup.
	Given func() (map[string][]string, error)

	log      *slog.Logger
	level    slog.LevelVar
	listener keptListener
	// stale is set while the latest settings are not the ones in force.
	stale atomic.Bool
}

// settings are all that is read from files. They are kept in memory, so that the
// Daemon can return to the last ones that worked.
type settings struct {
	config config.Config
	key    *sublayer.Key
}

func (s *settings) differsOnlyInKey(old *settings) bool {
	same := s.config
	same.Key, same.MeshKeyFile = old.config.Key, old.config.MeshKeyFile
	return s.key != nil && s.key.Text() != old.key.Text() && reflect.DeepEqual(same, old.config)
}

// Run returns when ctx ends, or when the router cannot go on.
func (d *Daemon) Run(ctx context.Context) error {
	d.log = slog.New(slog.NewTextHandler(d.Log, &slog.HandlerOptions{Level: &d.level}))
	// Package net/http tells the standard logger of origins' malformed answers, which is no news.
	slog.SetLogLoggerLevel(slog.LevelDebug)
	slog.SetDefault(d.log)
	defer d.listener.close()
	s, err := d.read()
	if err != nil {
		return err
	}
	var before *settings // to return to, if s does not work
	var dir string
	for {
		began := time.Now()
		var next *settings
		r, err := d.start(s, dir)
		if err == nil {
			dir = r.folder.place.dir
			next, err = d.supervise(ctx, r)
		}
		failed := err != nil && ctx.Err() == nil
		tooSoon := r == nil || time.Since(began) < probation
		switch {
		case next == s: // the storage has changed, and the settings have not
		case next != nil:
			s, before = next, s
		case failed && tooSoon && before != nil:
			d.refuse(err)
			s, before = before, nil
		default:
			return err
		}
	}
}

func (d *Daemon) read() (*settings, error) {
	c, err := d.Load()
	if err != nil {
		return nil, err
	}
	if _, err := meshcache.NewPolicy(c.Policy); err != nil {
		return nil, err
	}
	key, err := c.MeshKey()
	switch {
	case err == nil:
		return &settings{c, &key}, nil
	case errors.Is(err, config.ErrNoKey), len(c.MeshInterfaces) == 0:
		return &settings{c, nil}, nil
	}
	return nil, err
}

func (d *Daemon) refuse(err error) {
	d.stale.Store(true)
	d.log.Error("keeping the old settings, since the new ones do not work", "why", err)
}

// supervise runs a router, and stops it. It returns the settings of the next, or
// nil if there is to be none.
func (d *Daemon) supervise(ctx context.Context, r *router) (next *settings, err error) {
	running, stop := context.WithCancel(ctx)
	defer stop()
	ended := make(chan error, 1)
	go func() { ended <- r.run(running) }()
	var check <-chan time.Time
	if r.folder.place.removable {
		check = time.Tick(storageEvery)
	}
	for next == nil {
		select {
		case err := <-ended:
			return nil, err
		case <-check:
			if r.folder.moved(r.settings.config.DataDir) {
				d.log.Info("the storage has changed")
				next = r.settings
			}
		case <-d.Reload:
			next, err = d.read()
			if err != nil {
				d.refuse(err)
				continue
			}
			d.stale.Store(false)
			if r.socket == nil || !next.differsOnlyInKey(r.settings) {
				d.log.Info("reloading")
				continue
			}
			// The key is changed in the running settings, so that a later return to them
			// does not bring back the old one.
			r.settings.key, next = next.key, nil
			r.setKey(*r.settings.key)
			d.log.Info("the mesh key has changed")
		}
	}
	stop()
	if err := <-ended; err != nil { // as when the stick has gone
		d.log.Warn("the latest changes to the cache may be lost", "error", err)
	}
	if ctx.Err() != nil {
		next = nil
	}
	return next, nil
}
