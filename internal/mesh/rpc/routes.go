package rpc

import "github.com/earshot-mesh/earshot/routing"

// RouteBy replaces the map on which calls are routed. Call it before the layer
// runs.
func (e *Endpoint) RouteBy(maps func() *routing.Map) { e.maps = maps }
