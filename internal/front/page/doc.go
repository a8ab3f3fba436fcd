// Package page is what a browser sees at a router's address: static files, and
// the state behind the routes that exist for their sake.
//
// A page has many visitors and the mesh has little airtime, so what takes a trip
// across the mesh is asked once and remembered for a short while.
//
// [Static] serves the files, and [Guard] keeps other sites out. [Names] lists and
// searches, a [Locator] says how near a file is, a [Meter] keeps the history, and
// [Guests] takes uploads.
package page
