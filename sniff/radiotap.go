package sniff

const (
	radiotapSize = 8 // up to the end of the first bitmap

	// Bits of a bitmap, which says what fields are present.
	hasTimer   = 1 << 0
	hasFlags   = 1 << 1
	hasAnother = 1 << 31

	// Bits of the flags field.
	endsInFCS = 0x10
	isPadded  = 0x20
	failedFCS = 0x40

	fcsSize = 4
)

func (d *decoder) radiotap(b []byte) bool {
	if len(b) < radiotapSize || b[0] != 0 {
		return false
	}
	size := int(le.Uint16(b[2:]))
	if size < radiotapSize || size > len(b) {
		return false
	}
	flags, ok := radiotapFlags(b[:size])
	if !ok || flags&failedFCS != 0 {
		return false
	}
	b = b[size:]
	if flags&endsInFCS != 0 {
		b = b[:max(0, len(b)-fcsSize)]
	}
	return d.dot11(b, flags&isPadded != 0)
}

// radiotapFlags finds the flags, which only the bitmaps and the timer precede.
func radiotapFlags(header []byte) (flags byte, ok bool) {
	present := le.Uint32(header[4:])
	if present&hasFlags == 0 {
		return 0, true
	}
	at := radiotapSize
	for le.Uint32(header[at-4:])&hasAnother != 0 {
		at += 4
		if at > len(header) {
			return 0, false
		}
	}
	if present&hasTimer != 0 {
		at = align(at, 8) + 8
	}
	if at >= len(header) {
		return 0, false
	}
	return header[at], true
}

// align rounds n up to a multiple of a power of two.
func align(n, to int) int { return (n + to - 1) &^ (to - 1) }
