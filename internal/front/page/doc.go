// Package page is what a browser sees at a router's address: static files, and
// the state behind the routes that exist for their sake.
//
// A page has many visitors and the mesh has little airtime, so what takes a trip
// across the mesh is asked once and remembered for a short while.
package page
