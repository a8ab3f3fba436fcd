package radio

import (
	"errors"
	"fmt"
	"runtime"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// readBurst keeps one flooding router from holding up the rest.
	readBurst = 64
	// niceness lets the channel keep time on a machine full of daemons.
	niceness = -10
)

// A Port holds the non-blocking descriptors of one router's TAP devices.
// Monitor is used only if Config.Monitors is set.
type Port struct{ Mesh, Monitor int }

// A Radio runs a Channel in real time. One thread serves every port, since a
// goroutine for each would spend more on waking than on frames.
type Radio struct {
	*Channel
	ports  []Port
	poller *poller
	epoch  time.Time
	done   chan error

	mu     sync.Mutex
	closed bool
}

// Start starts carrying frames between ports, one for each router. They stay
// the caller's, to close after the radio.
func Start(cfg Config, ports []Port) (*Radio, error) {
	if len(ports) != cfg.Topology.Len() {
		return nil, fmt.Errorf("radio: %d ports for %d routers", len(ports), cfg.Topology.Len())
	}
	r := &Radio{ports: ports, epoch: time.Now(), done: make(chan error, 1)}
	var err error
	r.Channel, err = NewChannel(cfg, r.write)
	if err != nil {
		return nil, err
	}
	r.poller, err = newPoller(ports)
	if err != nil {
		return nil, fmt.Errorf("radio: %w", err)
	}
	go func() { r.done <- r.run() }()
	return r, nil
}

// Inject sends an Ethernet frame as though a router had.
func (r *Radio) Inject(from int, frame []byte) {
	r.Send(r.clock(), from, frame)
	r.schedule()
}

// Close stops the radio, and returns the fault that stopped it sooner, if any.
func (r *Radio) Close() error {
	r.mu.Lock()
	if r.closed {
		r.mu.Unlock()
		return nil
	}
	r.closed = true
	r.poller.wakeAt(0, 0)
	r.mu.Unlock()

	defer r.poller.close()
	return <-r.done
}

func (r *Radio) clock() time.Duration { return time.Since(r.epoch) }

func (r *Radio) run() error {
	// The thread ends with this goroutine, and takes its priority along. Only
	// root may raise that; others make do.
	runtime.LockOSThread()
	_ = unix.Setpriority(unix.PRIO_PROCESS, unix.Gettid(), niceness)

	buffers := new(burst)
	for r.schedule() {
		ready, err := r.poller.wait()
		if err != nil {
			return fmt.Errorf("radio: %w", err)
		}
		for _, router := range ready {
			r.Send(r.clock(), router, r.read(router, buffers)...)
		}
		r.Advance(r.clock())
	}
	return nil
}

// schedule sets the alarm for the next event, and reports false once closed.
func (r *Radio) schedule() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.closed {
		return false
	}
	if at, ok := r.Next(); ok {
		r.poller.wakeAt(at, r.clock())
	}
	return true
}

// A burst is room for what one port has ready. A frame that fills its buffer is too long.
type burst struct {
	buffers [readBurst][maxFrame + 1]byte
	frames  [readBurst][]byte
}

// read returns the frames that wait at a router's port. They must be sent together,
// or a relay would split each aggregate that it forwards into one frame and the rest.
func (r *Radio) read(router int, b *burst) [][]byte {
	fd, frames := r.ports[router].Mesh, b.frames[:0]
	for i := range b.buffers {
		n, err := unix.Read(fd, b.buffers[i][:])
		if errors.Is(err, unix.EAGAIN) || errors.Is(err, unix.EINTR) {
			break
		}
		if n <= 0 {
			// The device was deleted, and would be ready for ever.
			r.poller.forget(fd)
			break
		}
		frames = append(frames, b.buffers[i][:n])
	}
	return frames
}

func (r *Radio) write(router int, monitor bool, data []byte) {
	fd := r.ports[router].Mesh
	if monitor {
		fd = r.ports[router].Monitor
	}
	// An interface that is down refuses the frame, and so does not hear it.
	_, _ = unix.Write(fd, data)
}
