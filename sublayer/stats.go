package sublayer

// Stats counts frames since the Layer was made.
type Stats struct {
	Sent      uint64 `json:"sent"`
	SentBytes uint64 `json:"sent_bytes"`
	SentGroup uint64 `json:"sent_group"` // segments only
	Resent    uint64 `json:"resent"`
	Received  uint64 `json:"received"`
	Forwarded uint64 `json:"forwarded"`
	Overheard uint64 `json:"overheard"`
	// Yielded counts the times that segments were slowed for people's own traffic.
	Yielded uint64 `json:"yielded"`
	// FurtherKey counts the frames whose tag was made with a secret that this
	// router accepts but does not use. It stops once a change of key is through.
	FurtherKey uint64 `json:"further_key"`

	// The rest were dropped.
	Malformed    uint64 `json:"dropped_malformed"`
	OtherVersion uint64 `json:"dropped_other_version"`
	WrongKey     uint64 `json:"dropped_wrong_key"`
	WrongOldKey  uint64 `json:"dropped_wrong_old_key"` // those of them from before the last SetKey
	Duplicate    uint64 `json:"dropped_duplicate"`
	Stale        uint64 `json:"dropped_stale"`
	HeardBefore  uint64 `json:"dropped_heard_before"` // beacons, and frames for others
	NoLink       uint64 `json:"dropped_no_link"`
	QueueFull    uint64 `json:"dropped_queue_full"`
	TooManyLinks uint64 `json:"dropped_too_many_links"`
	Unsendable   uint64 `json:"dropped_unsendable"`
}
