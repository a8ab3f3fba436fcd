// Package mix is a hash from which every router gets the same pseudo-random
// numbers, so that they agree on a choice with no messages.
package mix

// Hash scrambles two numbers into one, with the finaliser of SplitMix64. It is
// part of the protocol, and no defence against someone who picks the numbers.
func Hash(a, b uint64) uint64 { return scramble(scramble(a) ^ b) }

func scramble(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
