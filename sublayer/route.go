package sublayer

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// A RouterID names a router in routes and on the map.
type RouterID uint32

// String returns eight hexadecimal digits.
func (id RouterID) String() string { return fmt.Sprintf("%08x", uint32(id)) }

// MarshalText implements encoding.TextMarshaler.
func (id RouterID) MarshalText() ([]byte, error) { return []byte(id.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (id *RouterID) UnmarshalText(text []byte) error {
	n, err := strconv.ParseUint(string(text), 16, 32)
	if err != nil || len(text) != 8 {
		return fmt.Errorf("router id %q is not eight hexadecimal digits", text)
	}
	*id = RouterID(n)
	return nil
}

// A Route lists the routers that a frame passes, both ends included.
type Route []RouterID

// Hops is the number of links in r.
func (r Route) Hops() int { return max(len(r)-1, 0) }

// Last is the router at which r ends.
func (r Route) Last() RouterID { return r[len(r)-1] }

// Reversed returns a new route that leads back along r.
func (r Route) Reversed() Route {
	back := slices.Clone(r)
	slices.Reverse(back)
	return back
}

// String joins the ids with ">".
func (r Route) String() string {
	ids := make([]string, len(r))
	for i, id := range r {
		ids[i] = id.String()
	}
	return strings.Join(ids, ">")
}
