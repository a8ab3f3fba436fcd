// Package withdrawal lets a publisher have the whole mesh drop a file.
//
// Each publisher signs one list of the files that it has lately withdrawn. Routers
// keep the newest list of each, and hand them to their neighbours, so one that was
// away learns of them even if the publisher has gone.
//
// Anyone who has a file's bytes can publish it, and then withdraw it. So a list
// deletes nothing that is pinned or that any name still stands for, and it never
// keeps a file from being fetched.
//
// A [Board] keeps the lists and spreads them. A [Sweeper] deletes the copies.
package withdrawal
