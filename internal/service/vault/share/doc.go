// Package share is the vault's cryptography and formats. It holds no socket or disk.
//
// Each version of a file has a random secret. The file's key is derived from
// that secret and from the capability, so neither gives it alone. The ciphertext
// is erasure-coded, and the secret is split by Shamir's scheme: this is
// Krawczyk's "secret sharing made short".
//
// A share is a row of blocks. The blocks at one offset of all the shares are a
// stripe, which is coded and encrypted by itself. A signed Manifest has the
// Merkle root of each share, so whoever holds or rebuilds a block can check it,
// with no capability. Such a block is not the cache's, which is a chunk and its proof.
//
// A Capability splits a file into shares, and makes the Joiner that reads them back. A
// Code rebuilds a lost block from the rest of its stripe.
package share
