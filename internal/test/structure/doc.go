// Package structure tests the shape of the code: which layer may import which, and
// a few habits that have made it hard to read or have hidden faults. Each rule is
// also tried on small samples, so that it is known to be able to fail.
package structure
