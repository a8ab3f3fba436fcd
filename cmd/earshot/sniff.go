package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"

	"github.com/spf13/cobra"

	"github.com/earshot-mesh/earshot/internal/daemon/config"
	"github.com/earshot-mesh/earshot/sniff"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A sniffer holds the flags of the sniff command.
type sniffer struct {
	port    uint16
	count   uint64
	asJSON  bool
	keyFile string
	record  recordFile
}

func sniffCommand() *cobra.Command {
	var s sniffer
	cmd := &cobra.Command{
		Use:   "sniff INTERFACE|FILE",
		Short: "Decode sub-layer frames, live or from a pcap file",
		Long: `Decode sub-layer frames, one a line, and list other datagrams to the same port.

An INTERFACE is Ethernet-like or a radiotap monitor, and takes root or CAP_NET_RAW.
A FILE is pcap or pcapng, or - for standard input.`,
		Example: "  earshot sniff mesh0 --count 100 --write mesh.pcap\n  earshot sniff mesh.pcap --json --mesh-key-file mesh.key",
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) != 1 {
				return failf(exitUsage, "name one interface or pcap file: see `earshot sniff --help`")
			}
			return errors.Join(s.run(cmd, args[0]), s.record.Close())
		},
	}
	flags := cmd.Flags()
	flags.Uint16Var(&s.port, "port", sublayer.Port, "list datagrams to this UDP `PORT`")
	flags.Uint64VarP(&s.count, "count", "c", 0, "stop after `N` datagrams")
	flags.BoolVar(&s.asJSON, "json", false, "print a JSON object for each datagram")
	flags.StringVar(&s.keyFile, "mesh-key-file", "", "check each frame's tag with the key in `FILE`")
	flags.StringVarP(&s.record.path, "write", "w", "", "also save the frames in a pcap `FILE`")
	return cmd
}

func (s *sniffer) run(cmd *cobra.Command, name string) error {
	if s.port == 0 {
		return failf(exitUsage, "--port: give a port from 1 to 65535")
	}
	var key *sublayer.Key
	if s.keyFile != "" {
		k, err := config.Config{MeshKeyFile: s.keyFile}.MeshKey()
		if err != nil {
			return err
		}
		key = &k
	}
	options := sniff.Options{Port: s.port}
	if s.record.path != "" {
		options.Record = &s.record
	}
	if _, err := net.InterfaceByName(name); err == nil {
		return s.listen(cmd, name, options, key)
	}
	return s.read(cmd, name, options, key)
}

func (s *sniffer) listen(cmd *cobra.Command, iface string, o sniff.Options, key *sublayer.Key) error {
	ctx, stop := untilSignal(cmd.Context())
	defer stop()
	source, err := sniff.Listen(iface, o)
	if err != nil {
		return err
	}
	defer source.Close()
	context.AfterFunc(ctx, func() { source.Close() })
	cmd.PrintErrf("listening on %s, UDP port %d\n", iface, s.port)
	return s.list(cmd, source, key)
}

func (s *sniffer) read(cmd *cobra.Command, path string, o sniff.Options, key *sublayer.Key) error {
	in := cmd.InOrStdin()
	if path != "-" {
		f, err := os.Open(path)
		if errors.Is(err, os.ErrNotExist) {
			return fmt.Errorf("%s is neither an interface nor a file", path)
		}
		if err != nil {
			return err
		}
		defer f.Close()
		in = f
	}
	if s.record.is(in) {
		return fmt.Errorf("--write would overwrite %s while reading it: name another file", s.record.path)
	}
	source, err := sniff.Read(in, o)
	if err == nil {
		err = s.list(cmd, source, key)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

func (s *sniffer) list(cmd *cobra.Command, source *sniff.Source, key *sublayer.Key) error {
	out := cmd.OutOrStdout()
	for n := uint64(0); s.count == 0 || n < s.count; n++ {
		d, err := source.Next()
		if errors.Is(err, io.EOF) || errors.Is(err, net.ErrClosed) {
			break
		}
		if err != nil {
			return err
		}
		if line := newSighting(d, key); s.asJSON {
			err = json.NewEncoder(out).Encode(line)
		} else {
			_, err = fmt.Fprintln(out, line)
		}
		if err != nil {
			return err
		}
	}
	stats := source.Stats()
	cmd.PrintErrf("%d datagrams to port %d in %d frames; %d malformed, %d dropped by the kernel\n",
		stats.Datagrams, s.port, stats.Frames, stats.Malformed, stats.Overrun)
	return nil
}
