// Package manual tests that the docs are true to the tree. Links, paths, make targets
// and Go names must lead somewhere, and the reference's tables of settings, routes,
// methods and limits must agree with the code.
//
// The test that every command is documented is in cmd/earshot, since a main package
// cannot be imported.
package manual
