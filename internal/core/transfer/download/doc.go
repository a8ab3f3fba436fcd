// Package download runs the state machine of package fetch on a real router. It
// decides nothing: it gives the machine its events, and carries out its actions.
//
// A Manager has one download for each file that is being fetched, and a goroutine for
// each download. Whoever needs a file's blocks takes a Cursor, which looks in memory
// and on the disk before it joins a download. A Reader is a Cursor for bytes.
package download
