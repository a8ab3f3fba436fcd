package share

import (
	"bytes"
	"errors"
	"io"
	"math/bits"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"golang.org/x/mod/sumdb/tlog"
)

func random(size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data) // it never fails
	return data
}

// split returns the blocks by stripe, and then by index.
func split(t *testing.T, c Capability, data []byte, s Scheme) (m *Manifest, stripes [][][]byte) {
	t.Helper()
	m, err := c.Split(bytes.NewReader(data), s, Version(0).Next(), 7, func(_ int64, blocks [][]byte) error {
		stripes = append(stripes, blocks)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	m, err = m.Signed.Open(c.ID())
	if err != nil || m.Stripes() != int64(len(stripes)) {
		t.Fatalf("the manifest of %d stripes is %+v: %v", len(stripes), m, err)
	}
	return m, stripes
}

func pick(blocks [][]byte, set uint) Stripe {
	s := Stripe{}
	for i, block := range blocks {
		if set>>i&1 == 1 {
			s[i] = block
		}
	}
	return s
}

func join(c Capability, m *Manifest, stripes [][][]byte, set uint) (data []byte, _ error) {
	j := c.NewJoiner(m)
	for n, blocks := range stripes {
		part, err := j.Join(int64(n), pick(blocks, set))
		if err != nil {
			return nil, err
		}
		data = append(data, part...)
	}
	return data, nil
}

func TestAnyKSharesGiveTheFileAndEveryOtherShare(t *testing.T) {
	for _, s := range []Scheme{{1, 1}, {1, 3}, {2, 2}, {3, 5}, {MaxShares, MaxShares}} {
		first := s.capacity(0)
		for _, size := range []int{0, 1, first - 1, first, first + 1, first + s.capacity(1)} {
			c, data := NewCapability(), random(size)
			m, stripes := split(t, c, data, s)
			last := stripes[len(stripes)-1]
			if got := int64(len(stripes)-1)*BlockSize + int64(len(last[0])); got != s.ShareSize(int64(size)) {
				t.Errorf("%v: a share of %d bytes has %d, not %d", s, size, got, s.ShareSize(int64(size)))
			}
			for set := uint(1)<<s.Need - 1; set < 1<<s.Shares; set++ {
				if bits.OnesCount(set) != s.Need {
					continue
				}
				if got, err := join(c.ReadOnly(), m, stripes, set); err != nil || !bytes.Equal(got, data) {
					t.Fatalf("%v: shares %b do not give the %d bytes: %v", s, set, size, err)
				}
				for index, want := range last {
					if got, err := NewCode(s).Rebuild(pick(last, set), index); err != nil || !bytes.Equal(got, want) {
						t.Fatalf("%v: shares %b do not give share %d: %v", s, set, index, err)
					}
				}
			}
		}
	}
}

// With K − 1 shares fixed, each value of a further share gives another secret,
// so the K − 1 leave all secrets equally likely.
func TestFewerThanKSharesFitEverySecret(t *testing.T) {
	s := Scheme{3, 5}
	_, stripes := split(t, NewCapability(), nil, s)
	for set := range uint(1 << s.Shares) {
		if bits.OnesCount(set) != s.Need-1 {
			continue
		}
		guesses := Stripe{bits.TrailingZeros(^set): make([]byte, 256)}
		for i := range 256 {
			guesses[bits.TrailingZeros(^set)][i] = byte(i)
		}
		for index, block := range pick(stripes[0], set) {
			guesses[index] = bytes.Repeat(block[:1], 256)
		}
		values, err := NewCode(s).solve(guesses)
		if err != nil {
			t.Fatal(err)
		}
		if n := len(slices.Compact(slices.Sorted(slices.Values(values[0])))); n != 256 {
			t.Errorf("shares %b leave only %d values for a byte of the secret", set, n)
		}
	}
}

func TestTheKeyTakesBothTheSecretAndTheCapability(t *testing.T) {
	c, zeroes := NewCapability(), make([]byte, 100_000)
	m, stripes := split(t, c, zeroes, Scheme{3, 5})
	if _, err := join(Capability{id: c.id, read: new([secretSize]byte)}, m, stripes, 0b11111); !errors.Is(err, ErrCapability) {
		t.Errorf("all shares and the id alone gave %v", err)
	}
	_, again := split(t, c, zeroes, Scheme{3, 5})
	for i, block := range slices.Concat(stripes...) {
		if other := slices.Concat(again...)[i]; bytes.Contains(block, zeroes[:8]) || bytes.Equal(block[:8], other[:8]) {
			t.Errorf("block %d shows the plaintext, or is the same in another version", i)
		}
	}
	stripes[0][0][0] ^= 1 // in the part of the secret
	if _, err := join(c, m, stripes, 0b111); err == nil {
		t.Error("the file decrypts with another secret")
	}
}

func TestAManifestCannotBeAltered(t *testing.T) {
	c := NewCapability()
	m, stripes := split(t, c, []byte("records"), Scheme{2, 3})
	for i := range m.Signed {
		altered := slices.Clone(m.Signed)
		altered[i] ^= 4
		if _, err := altered.Open(c.ID()); err == nil {
			t.Fatalf("byte %d can be changed", i)
		}
	}
	if _, err := m.Signed.Open(NewCapability().ID()); err == nil {
		t.Error("it passes for another file's")
	}
	if b := (Block{Data: stripes[0][1]}); m.Check(1, 0, b) != nil || m.Check(0, 0, b) == nil || m.Check(1, 1, b) == nil || m.Check(3, 0, b) == nil {
		t.Error("a block must pass in its own place, and in no other")
	}
	if _, err := c.ReadOnly().Tombstone(); !errors.Is(err, ErrReadOnly) {
		t.Errorf("a reader's tombstone gave %v", err)
	}
}

func TestTreeAgreesWithOneThatKeepsEveryHash(t *testing.T) {
	var tree Tree
	var all []tlog.Hash
	read := tlog.HashReaderFunc(func(indexes []int64) (hashes []tlog.Hash, _ error) {
		for _, i := range indexes {
			hashes = append(hashes, all[i])
		}
		return hashes, nil
	})
	for n := range int64(70) {
		block := []byte{byte(n)}
		tree.Add(block)
		all = append(all, must(tlog.StoredHashes(n, block, read))...)
		if tree.Root() != must(tlog.TreeHash(n+1, read)) {
			t.Fatalf("the roots of %d blocks differ", n+1)
		}
	}
}

// Run with -tags noasm, this also shows that the library builds no large table.
func TestSplitHoldsLittleMemory(t *testing.T) {
	live := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	var peak int64
	_, err := NewCapability().Split(io.LimitReader(rand.NewChaCha8([32]byte{}), 16<<20), Scheme{3, 5}, 1<<32, 0, func(stripe int64, _ [][]byte) error {
		if stripe%100 == 0 {
			peak = max(peak, live())
		}
		return nil
	})
	if err != nil || peak > 4<<20 {
		t.Errorf("splitting 16 MiB held %d bytes: %v", peak, err)
	}
}

func FuzzManifest(f *testing.F) {
	c := fromSeed([secretSize]byte{})
	f.Add([]byte(must(c.Tombstone()).Signed))
	f.Add([]byte(c.sign(Manifest{Version: 1 << 32, Scheme: Scheme{2, 3}, Size: 99_999, Roots: make([]tlog.Hash, 3)}).Signed))
	f.Fuzz(func(t *testing.T, signed []byte) {
		m, err := Signed(signed).Decode()
		if err != nil || m.Removed {
			return
		}
		if size := m.BlockSize(m.Stripes() - 1); size < 1 || size > BlockSize || m.Check(0, 0, Block{}) == nil {
			t.Errorf("%+v ends in a block of %d bytes", m, size)
		}
	})
}
