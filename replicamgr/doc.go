// Package replicamgr decides how many copies each file gets.
//
// With p a file's share of all requests, its target is
//
//	R = clamp(level · p^0.667, 1, routers)
//
// and the manager's one decision is the level at which all the copies just fill
// the mesh's caches. Keepers therefore report a histogram and not a list, and
// get back a few numbers, however many files there are. The manager keeps
// nothing that one period's reports do not replace, so any router can take over.
//
// Each period a keeper calls Summarise on its Files, and sends the Report to the
// router that Elect names. That router's Manager answers with a Rule, from which the
// keeper works out its files' targets.
//
// OIRSP and OISAP stand apart from the rest. They choose the clusters, and the routers
// within a cluster, that hold a private file's shares.
package replicamgr
