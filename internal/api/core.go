package api

// KeeperStatus is what a router keeps for the mesh's directory.
type KeeperStatus struct {
	Files   int `json:"files"`
	Records int `json:"records"`
	// CachedAnswers counts the look-ups that it answered in a keeper's stead.
	CachedAnswers uint64 `json:"cached_answers"`
}

// TransferStatus counts a router's part in transfers, from the daemon's start.
type TransferStatus struct {
	// Requests of this router's clients, by where they were served from.
	LocalHits uint64 `json:"local_hits"`
	Downloads uint64 `json:"downloads"`
	Shared    uint64 `json:"shared_downloads"`
	Failed    uint64 `json:"failed_downloads"`

	// ChunkHops sums the hops that ChunksFetched travelled.
	ChunksFetched uint64 `json:"chunks_fetched"`
	ChunkHops     uint64 `json:"chunk_hops"`
	ChunksCorrupt uint64 `json:"chunks_corrupt"`
	// Switches counts the times that a provider was given up in mid-file.
	Switches uint64 `json:"provider_switches"`

	ChunksServed      uint64 `json:"chunks_served"`
	SegmentsRelayed   uint64 `json:"segments_relayed"`
	SegmentsOverheard uint64 `json:"segments_overheard"`
	// SegmentsMended were sent to fill the gaps in what a neighbour overheard.
	SegmentsMended uint64 `json:"segments_mended"`
	// SegmentsMixed each repaired several gaps at once.
	SegmentsMixed uint64 `json:"segments_mixed"`
	// ChunksMerged were wanted by a neighbour that then only had to listen.
	ChunksMerged uint64 `json:"chunks_merged"`

	HandOffs          uint64 `json:"hand_offs"`
	Promotions        uint64 `json:"promotions"`
	EvictionsApproved uint64 `json:"evictions_approved"`
	EvictionsRefused  uint64 `json:"evictions_refused"`

	// Dropped counts messages that were malformed, or came faster than we work.
	Dropped uint64 `json:"dropped_messages"`
}
