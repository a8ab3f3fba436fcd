// Package e2e tests real daemons on emulated meshes, in real time.
//
// These tests must pass on a busy machine, where any timer may be late. So they wait
// for conditions, and check what came of a scenario, but not how many frames or how
// long it took. Such figures are checked in virtual time by package counts, or, where
// they depend on the real kernel, by the benchmarks of `make bench-kernel`.
package e2e
