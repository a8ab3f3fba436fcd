// Package compat tests that the tree keeps what the release promised to those who
// build on it: the top-level packages' API, the commands and their flags, the
// settings, the HTTP routes, the JSON and the metrics.
//
// Each of those is described as a list of facts, one a line. The release's lists lie
// in testdata, and every fact in them must still be true of the tree, so additions
// pass. `make compat-lists` writes them, by running the same code on the release.
// They are never edited by hand.
//
// What crosses the air or lies on disk is held by `make test-upgrade`.
package compat
