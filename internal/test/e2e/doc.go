// Package e2e tests real daemons on the lab's emulated radio. It has only tests.
package e2e
