package sniff

import (
	"bufio"
	"compress/gzip"
	"errors"
	"fmt"
	"io"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
)

const (
	gzipMagic   = "\x1f\x8b"
	pcapngMagic = "\x0a\x0d\x0d\x0a"
)

// Read takes its frames from a pcap or pcapng file, which may be gzipped.
func Read(r io.Reader, o Options) (*Source, error) {
	f, err := openFile(bufio.NewReader(r))
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, errors.New("too short to be a pcap or pcapng file")
	}
	if err != nil {
		return nil, fmt.Errorf("not a pcap or pcapng file: %w", err)
	}
	s := newSource(f, o)
	if !f.mixed {
		if err := checkLink(f.link); err != nil {
			return nil, err
		}
		if err := s.recorder.start(f.link); err != nil {
			return nil, err
		}
	}
	return s, nil
}

// A file is a capture that was saved.
type file struct {
	packets gopacket.ZeroCopyPacketDataSource
	link    layers.LinkType
	mixed   bool // in pcapng, each frame has its own link type
	count   uint64
}

func openFile(r *bufio.Reader) (*file, error) {
	if startsWith(r, gzipMagic) {
		plain, err := gzip.NewReader(r)
		if err != nil {
			return nil, err
		}
		r = bufio.NewReader(plain)
	}
	if startsWith(r, pcapngMagic) {
		packets, err := pcapgo.NewNgReader(r, pcapgo.NgReaderOptions{WantMixedLinkType: true})
		return &file{packets: packets, mixed: true}, err
	}
	packets, err := pcapgo.NewReader(r)
	if err != nil {
		return nil, err
	}
	packets.SetSnaplen(maxRecord) // or the file would say how much memory to take
	return &file{packets: packets, link: packets.LinkType()}, nil
}

func startsWith(r *bufio.Reader, magic string) bool {
	start, _ := r.Peek(len(magic))
	return string(start) == magic
}

func checkLink(link layers.LinkType) error {
	switch link {
	case layers.LinkTypeEthernet, layers.LinkTypeIEEE80211Radio, layers.LinkTypeIEEE802_11:
		return nil
	}
	return fmt.Errorf("link type %d is not Ethernet, radiotap or 802.11: capture on one mesh or monitor interface", link)
}

func (f *file) read() (frame, error) {
	data, info, err := f.packets.ZeroCopyReadPacketData()
	switch {
	case errors.Is(err, io.EOF) && info.CaptureLength == 0:
		return frame{}, io.EOF
	case errors.Is(err, io.EOF):
		err = io.ErrUnexpectedEOF
	case err == nil && f.mixed:
		f.link = info.AncillaryData[0].(layers.LinkType)
		err = checkLink(f.link)
	}
	f.count++
	if err != nil {
		return frame{}, fmt.Errorf("read frame %d: %w", f.count, err)
	}
	return frame{time: info.Timestamp, link: f.link, data: data, size: max(info.Length, len(data))}, nil
}

func (*file) overruns() uint64 { return 0 }
func (*file) close() error     { return nil }
