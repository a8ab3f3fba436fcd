// Package packaging holds the scripts that build Earshot for routers and pack
// it, and the tests of what they write. It has no API.
//
// The tests need packages, so `make test-packages` runs them.
package packaging
