// Package version tells which release of Earshot this is.
package version

// Version is stamped by the Makefile. A plain go build leaves it at "dev".
var Version = "dev"
