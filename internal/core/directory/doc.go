// Package directory finds files and names in the mesh.
//
// Every key has a few ranked winners on the Ring of cluster heads, and the first is
// its keeper. A keeper knows who holds a file, counts its requests, and sets its
// target by the manager's rule. All of that can be lost and rebuilt: holders and
// publishers tell it again to whoever takes a keeper's place.
//
// A Directory builds and runs one router's parts. Each has its own state, and they
// share a view, which gives the latest map with its overlay and Ring.
//
// On every router:
//
//   - The Client asks keepers. It is all that other packages use.
//   - News collects the changes in the store, and the reporter sends them to keepers.
//   - The scribe finds the records of copies that came without one.
//   - The herald tells holders and witnesses when a name has changed, and the witness
//     remembers that on disk, so that an old record cannot stand again.
//
// On the winners, which any router may become:
//
//   - The keeper answers calls from its Ledger of files and Registry of records. No
//     other part touches those two. Its auctions gather the claims that come together.
//   - The rounds end each period: they report to the manager, and advise holders.
//   - The handOver passes request counts to a key's successor, or to its new keeper.
//   - The rulings say who owns a name that had two owners while the mesh was split.
//   - The manager answers all keepers' reports, on the one router that is elected.
//
// The search is DiCAS, a baseline that can stand in for the Client's look-ups.
//
// Ring, Ledger and Registry only decide. They hold no socket or clock, so the
// simulator runs them too. The calls between routers are listed in calls.go.
package directory
