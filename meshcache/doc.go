// Package meshcache is what one router holds, and what it chooses to keep.
//
// A Store holds whole and partial copies of files within a byte budget. Chunks
// lie in plain files, and a SQLite catalog indexes them, so memory does not grow
// with the cache. A Policy decides which of the files that pass are worth a copy,
// and a Ranking which copies go first.
//
// The catalog can be rebuilt: chunks describe themselves, and a journal repeats
// the pins and the router's own records. docs/reference/storage.md has the format.
//
// # Inside a Store
//
// Three packages under internal each keep one thing on disk: extent the chunks,
// journal the journal, and catalog the database. A Store takes the locks, and
// hands each job to a part:
//
//	folder     locks the folder, and knows its format and its disk's room
//	budget     counts the bytes in use against the size and the pin quota
//	inventory  changes copies in the catalog, ranks them and evicts them
//	records    changes records and pins, in the catalog and the journal
//	reader     reads chunks, and strikes damaged ones from their copies
//	filler     writes chunks that come from the mesh
//	publisher  writes files that are uploaded here
//	syncer     makes changes durable, and stops them while the disk is in trouble
//	loader     opens the catalog, at the start and after trouble
//	sweeper    brings the extents into step with the catalog
//	checker    verifies all of it
//
// The order of writes is what survives a power cut. A chunk is durable before the
// journal or the catalog refers to it, and is deleted only after they have ceased to.
package meshcache
