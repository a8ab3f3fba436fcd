// Package meshcache is what one router holds, and what it chooses to keep.
//
// A Store holds whole and partial copies of files within a byte budget. Chunks
// lie in plain files, and a SQLite catalog indexes them, so memory does not grow
// with the cache. A Policy decides which of the files that pass are worth a copy.
//
// The catalog can be rebuilt: chunks describe themselves, and a journal repeats
// the pins and the router's own records. docs/storage.md has the format.
package meshcache
