package sniff

import (
	"slices"

	"golang.org/x/net/bpf"

	"github.com/earshot-mesh/earshot/sublayer"
)

// maxIgnored is how many patterns fit the filter.
const maxIgnored = 12

// Ignore has the kernel drop the datagrams over IPv6 that match any of the first
// twelve patterns, in place of those that it was given before. It only saves
// work: some may still come, and on a file it does nothing.
func (s *Source) Ignore(patterns []sublayer.Pattern) error {
	if l, ok := s.capture.(*live); ok {
		return l.setFilter(patterns[:min(len(patterns), maxIgnored)])
	}
	return nil
}

func (l *live) setFilter(ignored []sublayer.Pattern) error {
	code, err := bpf.Assemble(filter(l.link, l.options, ignored))
	if err != nil {
		return err
	}
	return l.conn.SetBPF(code)
}

// dropMatches looks at a datagram's payload, which lies at an offset.
func dropMatches(offset int, patterns []sublayer.Pattern) (p program) {
	for _, pattern := range patterns {
		test := drop
		for _, f := range slices.Backward(pattern) {
			test = join(load(offset+f.Offset, f.Size), when(bpf.JumpEqual, f.Value, test))
		}
		p = join(p, test)
	}
	return p
}
