// Package torrent makes a .torrent for a published file, with a web seed (BEP 19).
//
// The info dictionary follows from the file's bytes and name alone, so every router
// gives the same info-hash. Its piece hashes take a reading of the whole file, so
// a router that has the file makes them, and only they cross the mesh. That is its
// [Hasher], and the router that a client asks has a [Maker] that calls it.
package torrent

import (
	"crypto/sha1"
	"fmt"
	"path"
	"strings"
)

// These fix the info-hash, so they can never change.
const (
	minPiece = 256 << 10
	// maxPieces lets a file's hashes fit in one reply.
	maxPieces = 1024
)

// pieceLength is a power of two, and so a whole number of chunks.
func pieceLength(size int64) int64 {
	length := int64(minPiece)
	for length*maxPieces < size {
		length *= 2
	}
	return length
}

// hashesLength is the size of all of a file's piece hashes.
func hashesLength(size int64) int {
	return int((size+pieceLength(size)-1)/pieceLength(size)) * sha1.Size
}

// FileName is what a client will call the file that has a name.
func FileName(name string) string {
	return strings.ReplaceAll(path.Base(name), `\`, "_") // on Windows it would lead to another folder
}

// Encode returns the .torrent of one file, bencoded as in BEP 3: keys in order, and
// each string after its length in bytes.
func Encode(name string, size int64, hashes []byte, seed string) []byte {
	name = FileName(name)
	info := fmt.Sprintf("d6:lengthi%de4:name%d:%s12:piece lengthi%de6:pieces%d:%se", size, len(name), name, pieceLength(size), len(hashes), hashes)
	return fmt.Appendf(nil, "d4:info%s8:url-listl%d:%see", info, len(seed), seed)
}
