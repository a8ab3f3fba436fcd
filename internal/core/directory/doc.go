// Package directory finds files and names in the mesh.
//
// Every key has a few ranked winners on the ring of cluster heads, and the first
// is its keeper. A keeper knows who holds a file, counts its requests, and sets its
// target by the manager's rule. All of that is soft state: holders and publishers
// tell it again to whoever takes a keeper's place.
//
// Ring, Ledger and Registry decide, and hold no socket or clock. Directory puts
// them on the mesh.
package directory
