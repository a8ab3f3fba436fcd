package routing

import "github.com/earshot-mesh/earshot/sublayer"

// A Profile is what a router says about itself.
type Profile struct {
	Name string `cbor:"1,keyasint,omitempty"`
	// PublicKey is the Ed25519 key that signs the router's records.
	PublicKey []byte `cbor:"2,keyasint,omitempty"`
	// Capacity is the size of its cache, in bytes.
	Capacity int64 `cbor:"3,keyasint,omitempty"`
	// Monitor is set if it overhears unicast.
	Monitor bool `cbor:"4,keyasint,omitempty"`
	// Manager is the name or id of the router that it was told to prefer as
	// manager, if any.
	Manager string `cbor:"5,keyasint,omitempty"`
	// Gateway is set if it fetches from the web for the others.
	Gateway bool `cbor:"6,keyasint,omitempty"`
	// Demand is the requests that its clients have made of late, roughly.
	Demand uint32 `cbor:"7,keyasint,omitempty"`
	// Vault is its quota for other routers' shares, in bytes.
	Vault int64 `cbor:"8,keyasint,omitempty"`
	// Head is its own id if it serves as a cluster head, or the id of the head
	// whose place it would take.
	Head sublayer.RouterID `cbor:"9,keyasint,omitempty"`
	// Distrusts lists the routers of its cluster that were found at fault.
	Distrusts []sublayer.RouterID `cbor:"10,keyasint,omitempty"`
}
