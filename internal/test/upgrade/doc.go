// Package upgrade tests the tree beside the release's own binary, on emulated meshes:
// that old and new routers work together, that a router which is upgraded finds all
// that it had, and that either command line can drive either daemon.
//
// `make test-upgrade` builds the release and runs these tests. Without it they are
// skipped, since the release can only be built from the repository's history.
package upgrade
