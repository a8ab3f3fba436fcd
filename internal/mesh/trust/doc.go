// Package trust finds the routers that corrupt or drop what they carry, and routes
// around them until they recover.
//
// A failed transfer says only that some router on its route is at fault, so
// Scores blames them all a little. A Prober then sends echoes out along the route
// and back, to find the one that deserves it. A Caller has the route of a slow call
// probed in the same way. Package head tells the rest of the mesh what was found.
package trust
