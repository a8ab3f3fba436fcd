package sniff

import (
	"bytes"
	"errors"
	"io"
	"net"
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"github.com/gopacket/gopacket/layers"

	"github.com/earshot-mesh/earshot/sublayer"
)

// A Datagram is a UDP datagram that was captured.
type Datagram struct {
	// Time is when the frame was read from the kernel, or what the file says.
	Time time.Time
	// Src and Dst have no zone.
	Src, Dst netip.AddrPort
	// Transmitter and Receiver are the two ends of the hop that was overheard.
	Transmitter, Receiver net.HardwareAddr
	Payload               []byte
}

// Options say which datagrams a Source yields.
type Options struct {
	// Port is their destination port. Zero means sublayer.Port.
	Port uint16
	// OthersOnly drops what a UDP socket knows of anyway: frames from or to one
	// of Own, and frames to a group.
	OthersOnly bool
	// Own lists this router's MAC addresses. Listen adds its interface's.
	Own []net.HardwareAddr
	// Record, if set, receives a pcap file of the frames that held datagrams.
	Record io.Writer
}

func (o *Options) port() uint16 {
	if o.Port == 0 {
		return sublayer.Port
	}
	return o.Port
}

func (o *Options) wantsHop(transmitter, receiver []byte) bool {
	if !o.OthersOnly {
		return true
	}
	return receiver[0]&groupBit == 0 && !slices.ContainsFunc(o.Own, func(own net.HardwareAddr) bool {
		return bytes.Equal(own, transmitter) || bytes.Equal(own, receiver)
	})
}

// Stats counts what a Source has met.
type Stats struct {
	// Frames passed the kernel's filter, or were in the file.
	Frames    uint64 `json:"frames"`
	Datagrams uint64 `json:"datagrams"`
	// Malformed frames were cut short or damaged.
	Malformed uint64 `json:"dropped_malformed"`
	// Overrun frames were dropped by the kernel, since Next was called too late.
	Overrun uint64 `json:"dropped_overrun"`
}

// A frame is what a link carried, with its link-layer headers.
type frame struct {
	time time.Time
	link layers.LinkType
	data []byte
	size int // before the capture cut it short
}

// A capture is a socket or a file. A frame is valid until the next is read.
type capture interface {
	read() (frame, error)
	overruns() uint64
	close() error
}

// A Source yields datagrams. One goroutine calls Next; any may call the rest.
type Source struct {
	capture  capture
	decoder  decoder
	recorder recorder
	pending  []Datagram // the rest of an A-MSDU

	closed                       atomic.Bool
	frames, datagrams, malformed atomic.Uint64
}

func newSource(c capture, o Options) *Source {
	return &Source{capture: c, decoder: decoder{options: o}, recorder: recorder{out: o.Record}}
}

// Next waits for a datagram, whose slices are valid until the next call.
//
// It returns io.EOF at the end of a file, and net.ErrClosed after Close. If the
// interface goes down or away, the error wraps syscall.ENETDOWN: close the
// Source, and Listen again when the interface is back.
func (s *Source) Next() (Datagram, error) {
	for !s.closed.Load() {
		if len(s.pending) > 0 {
			d := s.pending[0]
			s.pending = s.pending[1:]
			s.datagrams.Add(1)
			return d, nil
		}
		if err := s.advance(); err != nil && !s.closed.Load() {
			return Datagram{}, err
		}
	}
	return Datagram{}, net.ErrClosed
}

// advance reads one frame, and makes its datagrams pending.
func (s *Source) advance() error {
	f, err := s.capture.read()
	if errors.Is(err, io.EOF) {
		// Even a record of nothing needs a header.
		if err := s.recorder.start(layers.LinkTypeEthernet); err != nil {
			return err
		}
	}
	if err != nil {
		return err
	}
	s.frames.Add(1)
	var valid bool
	s.pending, valid = s.decoder.decode(f)
	if !valid {
		s.malformed.Add(1)
	}
	if len(s.pending) == 0 {
		return nil
	}
	return s.recorder.write(f)
}

// Stats returns the counts so far.
func (s *Source) Stats() Stats {
	return Stats{
		Frames:    s.frames.Load(),
		Datagrams: s.datagrams.Load(),
		Malformed: s.malformed.Load(),
		Overrun:   s.capture.overruns(),
	}
}

// Close ends the capture, and wakes a Next that waits on an interface. It
// closes neither the Reader that was given to Read nor Options.Record.
func (s *Source) Close() error {
	if s.closed.Swap(true) {
		return nil
	}
	return s.capture.close()
}

// maxIgnored is how many patterns fit the filter.
const maxIgnored = 12

// Ignore has the kernel drop the datagrams over IPv6 that match any of the first
// twelve patterns, in place of those that it was given before. If the kernel
// has too little room, the last are left out. It only saves work: some may still
// come, and on a file it does nothing.
func (s *Source) Ignore(patterns []sublayer.Pattern) error {
	if l, ok := s.capture.(*live); ok {
		return l.setFilter(patterns[:min(len(patterns), maxIgnored)])
	}
	return nil
}
