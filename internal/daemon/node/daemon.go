package node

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

	log   *slog.Logger
	level slog.LevelVar
	door  door
	// stale is set while the latest settings are not the ones in force.
	stale atomic.Bool
}

// settings are all that is read from files, so that those that worked can be
// returned to.
type settings struct {
	config.Config
	key *sublayer.Key
}

func (s *settings) differsOnlyInKey(old *settings) bool {
	same := s.Config
	same.Key, same.MeshKeyFile = old.Key, old.MeshKeyFile
	return s.key != nil && s.key.Text() != old.key.Text() && reflect.DeepEqual(same, old.Config)
}

// Run returns when ctx ends, or when the router cannot go on.
func (d *Daemon) Run(ctx context.Context) error {
	d.log = slog.New(slog.NewTextHandler(d.Log, &slog.HandlerOptions{Level: &d.level}))
	// Package net/http tells the standard logger of origins' bad manners.
	slog.SetLogLoggerLevel(slog.LevelDebug)
	slog.SetDefault(d.log)
	defer d.door.close()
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
			dir = r.home.dir
			next, err = d.supervise(ctx, r)
		}
		switch {
		case next == s:
		case next != nil:
			s, before = next, s
		case err != nil && ctx.Err() == nil && before != nil && (r == nil || time.Since(began) < probation):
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
	if r.home.removable {
		check = time.Tick(storageEvery)
	}
	for next == nil {
		select {
		case err := <-ended:
			return nil, err
		case <-check:
			if r.home.moved(r.settings.DataDir) {
				d.log.Info("the storage has changed")
				next = r.settings
			}
		case <-d.Reload:
			if next, err = d.read(); err != nil {
				d.refuse(err)
				continue
			}
			d.stale.Store(false)
			if r.socket == nil || !next.differsOnlyInKey(r.settings) {
				d.log.Info("reloading")
				continue
			}
			// In place, so that a later return to these settings has the new key.
			r.settings.key, next = next.key, nil
			r.node.Layer.SetKey(*r.settings.key)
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
