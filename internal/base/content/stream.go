package content

import (
	"crypto/ed25519"
	"crypto/rand"
	"slices"

	"github.com/earshot-mesh/earshot/internal/base/fastsha"
)

// After its header, a stream's proof has the file's position, the signer's key,
// a nonce, whether the chunk is the last, and the signature.
const (
	offPosition  = proofHeader
	offKey       = offPosition + 4
	offNonce     = offKey + ed25519.PublicKeySize
	offLast      = offNonce + 16
	offSignature = offLast + 1
	streamProof  = offSignature + ed25519.SignatureSize
)

// streamID starts with a position that the signer chose, so that a URL's record
// and its file's holders have one keeper, and take one look-up.
func streamID(prefix []byte) ID {
	id := ID(fastsha.Sum([]byte("earshot stream"), prefix))
	copy(id[:], prefix[offPosition:offKey])
	return id
}

func (b Block) signedText(index uint32) []byte {
	digest := fastsha.Sum(b.Data())
	return slices.Concat([]byte("earshot chunk"), b[:offSignature], be.AppendUint32(nil, index), digest[:])
}

func (b Block) signed(index uint32) bool {
	last := b[offLast] == 1
	if size := b.declaredSize(); size != UnknownSize && last != (index == Chunks(size)-1) {
		return false
	}
	length := len(b.Data())
	if !last && length < ChunkSize {
		return false
	}
	if length == 0 && index > 0 { // only an empty file has an empty chunk
		return false
	}
	return ed25519.Verify(ed25519.PublicKey(b[offKey:offNonce]), b.signedText(index), b[offSignature:streamProof])
}

// A Stream makes the blocks of a file that is sent as it arrives.
type Stream struct {
	key    ed25519.PrivateKey
	prefix []byte
}

// A Nonce tells a stream from all others of its signer, position and size.
type Nonce [offLast - offNonce]byte

// NewStream starts a file with a new id, at a position on the directory's ring.
// The size may be UnknownSize.
func NewStream(key ed25519.PrivateKey, position uint32, size int64) *Stream {
	var nonce Nonce
	rand.Read(nonce[:])
	return ResumeStream(key, position, size, nonce)
}

// ResumeStream goes on with a stream that NewStream started. The caller must know
// that its bytes are still the same.
func ResumeStream(key ed25519.PrivateKey, position uint32, size int64, nonce Nonce) *Stream {
	prefix := be.AppendUint32(appendProofHeader(nil, formStream, streamProof, size), position)
	return &Stream{key: key, prefix: slices.Concat(prefix, key.Public().(ed25519.PublicKey), nonce[:])}
}

// Nonce returns what ResumeStream needs. It is no secret, since every proof has it.
func (s *Stream) Nonce() Nonce { return Nonce(s.prefix[offNonce:]) }

// ID is the file's id.
func (s *Stream) ID() ID { return streamID(s.prefix) }

// Seal returns a chunk's block. An index must never be sealed with other bytes.
func (s *Stream) Seal(index uint32, chunk []byte, last bool) Block {
	b := make(Block, streamProof+len(chunk))
	copy(b, s.prefix)
	if last {
		b[offLast] = 1
	}
	copy(b[streamProof:], chunk)
	copy(b[offSignature:], ed25519.Sign(s.key, b.signedText(index)))
	return b
}
