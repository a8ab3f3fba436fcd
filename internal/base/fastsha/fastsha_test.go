package fastsha

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"math/rand/v2"
	"testing"
)

func randomBytes(seed byte, n int) []byte {
	b := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(b)
	return b
}

// compare holds both functions to the standard library's.
func compare(t *testing.T, key *[KeySize]byte, parts ...[]byte) {
	t.Helper()
	message := bytes.Join(parts, nil)
	if got, want := Sum(parts...), sha256.Sum256(message); got != want {
		t.Fatalf("the hash of %d bytes in %d parts is %x, want %x", len(message), len(parts), got, want)
	}
	standard := hmac.New(sha256.New, key[:])
	standard.Write(message)
	mac := NewMAC(key)
	mac.Sum([]byte("an earlier message"))
	if got, want := mac.Sum(parts...), standard.Sum(nil); !bytes.Equal(got, want) {
		t.Fatalf("the HMAC of %d bytes in %d parts is %x, want %x", len(message), len(parts), got, want)
	}
}

func TestEveryShortLengthAtEveryAlignment(t *testing.T) {
	t.Logf("kernel: %v", haveKernel)
	data := randomBytes(1, 5*blockSize)
	for length := range 4*blockSize + 1 {
		for offset := range 4 {
			compare(t, (*[KeySize]byte)(data[length:]), data[offset:][:length])
		}
	}
}

func TestRandomMessagesInRandomParts(t *testing.T) {
	data, rng := randomBytes(2, 128<<10), rand.New(rand.NewPCG(2, 0))
	for range 300 {
		parts := make([][]byte, rng.IntN(5))
		for i := range parts {
			length := rng.IntN(1 << rng.IntN(17))
			parts[i] = data[rng.IntN(len(data)-length):][:length]
		}
		compare(t, (*[KeySize]byte)(data[rng.IntN(1000):]), parts...)
	}
}

func TestWordsThatCarryOrDoNot(t *testing.T) {
	for _, b := range []byte{0x00, 0x7f, 0x80, 0xff} {
		data := bytes.Repeat([]byte{b}, 64<<10)
		compare(t, (*[KeySize]byte)(data), data)
	}
}

func TestNothingAllocates(t *testing.T) {
	data := randomBytes(3, 200)
	mac := NewMAC((*[KeySize]byte)(data))
	if n := testing.AllocsPerRun(100, func() { Sum(data[:1], data); mac.Sum(data[:44], data[:2]) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func BenchmarkChunk(b *testing.B) {
	chunk := randomBytes(4, 1+64<<10)[1:]
	b.Run("fastsha", func(b *testing.B) {
		for b.Loop() {
			Sum(chunk)
		}
	})
	b.Run("standard", func(b *testing.B) {
		for b.Loop() {
			sha256.Sum256(chunk)
		}
	})
}

func BenchmarkHeader(b *testing.B) {
	data := randomBytes(5, 46)
	b.Run("fastsha", func(b *testing.B) {
		mac := NewMAC((*[KeySize]byte)(data))
		for b.Loop() {
			mac.Sum(data[:44], data[44:])
		}
	})
	b.Run("standard", func(b *testing.B) {
		mac, sum := hmac.New(sha256.New, data[:KeySize]), make([]byte, 0, Size)
		for b.Loop() {
			mac.Reset()
			mac.Write(data[:44])
			mac.Write(data[44:])
			mac.Sum(sum)
		}
	})
}
