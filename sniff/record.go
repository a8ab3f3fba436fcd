package sniff

import (
	"fmt"
	"io"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
)

// maxRecord is the longest frame in a pcap file, as in tcpdump.
const maxRecord = 256 << 10

// A recorder writes a pcap file to out, if that is set.
type recorder struct {
	out    io.Writer
	writer *pcapgo.Writer
	link   layers.LinkType
}

// start writes the file's header, unless that has been done.
func (r *recorder) start(link layers.LinkType) error {
	if r.out == nil || r.writer != nil {
		return nil
	}
	r.writer, r.link = pcapgo.NewWriter(r.out), link
	if err := r.writer.WriteFileHeader(maxRecord, link); err != nil {
		return fmt.Errorf("record: %w", err)
	}
	return nil
}

func (r *recorder) write(f frame) error {
	if err := r.start(f.link); err != nil || r.out == nil {
		return err
	}
	if f.link != r.link {
		return fmt.Errorf("record: a pcap file has one link type, but these frames have both %d and %d", r.link, f.link)
	}
	info := gopacket.CaptureInfo{Timestamp: f.time, CaptureLength: len(f.data), Length: f.size}
	if err := r.writer.WritePacket(info, f.data); err != nil {
		return fmt.Errorf("record: %w", err)
	}
	return nil
}
