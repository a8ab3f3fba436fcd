package sniff

import "math/bits"

// A subframe of an A-MSDU starts with two addresses and a length.
const subframeHeader = 2*macSize + 2

// A dialect is a way to write a subframe's length. Radios disagree, so Linux
// accepts these three (see its ieee80211_is_valid_amsdu).
type dialect int

const (
	countsMeshControl dialect = iota // also right outside a mesh
	omitsMeshControl
	omitsLittleEndian
	dialects
)

// aggregate decodes an A-MSDU in the dialect whose lengths add up.
func (d *decoder) aggregate(b []byte) bool {
	for l := range dialects {
		if !l.fits(b) {
			continue
		}
		valid := true
		for len(b) > 0 {
			var msdu []byte
			msdu, b = l.cut(b)
			valid = d.msdu(msdu) && valid
		}
		return valid
	}
	return false
}

func (l dialect) fits(b []byte) bool {
	for len(b) > 0 {
		var msdu []byte
		msdu, b = l.cut(b)
		if len(msdu) == 0 {
			return false
		}
	}
	return true
}

// cut returns the first MSDU in b, if it is whole, and what follows its padding.
func (l dialect) cut(b []byte) (msdu, rest []byte) {
	if len(b) <= subframeHeader {
		return nil, nil
	}
	length := be.Uint16(b[2*macSize:])
	if l == omitsLittleEndian {
		length = bits.ReverseBytes16(length)
	}
	end := subframeHeader + int(length)
	if l != countsMeshControl {
		end += meshControlSize(b[subframeHeader])
	}
	if end > len(b) {
		return nil, nil
	}
	return b[subframeHeader:end], b[min(align(end, 4), len(b)):]
}
