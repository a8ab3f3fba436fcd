// Package routing keeps the mesh map, and finds source routes on it.
//
// It installs no IP routes. Each router beacons, measures what it hears, and
// floods an advert of its links when they change. A beacon carries a digest of
// the map, so neighbours that agree have nothing more to say.
//
// A Router does that work, and draws a new Map after each change. A Map is made of
// every router's Advert, which has its Edges and its Profile. Two Edges that point at
// each other make a Link in each direction. A Map never changes, so code that decides
// can take one as a plain value.
//
// A routed link crosses routers that do not run Earshot. It is priced by its
// real hops, and is on the map only while there is no way round it as good.
package routing
