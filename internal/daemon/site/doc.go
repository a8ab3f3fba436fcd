// Package site decides what the daemon uses of the router that it finds itself
// on: which interfaces, which storage, and how much of it. It is given what
// package board saw, and touches nothing.
package site

// Auto stands in for a name or a size, and leaves the choice to this package.
const Auto = "auto"
