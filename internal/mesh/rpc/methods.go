package rpc

// The one table of methods. The numbers are part of the protocol, so none may be
// changed or used again. A package gives its methods their types, as in
//
//	const evictCall = rpc.Method[content.ID, bool](rpc.Evict)
const (
	// The directory and placement: 1 to 15.
	LookUp    = 1
	Report    = 2
	Evict     = 3
	Advise    = 4
	Manage    = 5
	Put       = 6
	Resolve   = 7
	List      = 8
	Find      = 9
	Claim     = 10
	Outbid    = 11
	Adopt     = 12
	RecordsOf = 13
	Changed   = 14
	Pinners   = 15

	// The overlay: 16 to 31.
	Complain = 16
	Search   = 17
	HandOver = 18
	Follow   = 19

	// The web cache: 32 to 47.
	WebClock  = 32
	WebFetch  = 33
	WebBroken = 34
	WebAssign = 35
	WebTally  = 36

	// The vault: 48 to 79. All but the first travel in its encrypted channel.
	VaultHello  = 48
	VaultLocate = 49
	VaultReport = 50
	VaultBegin  = 51
	VaultAppend = 52
	VaultSeal   = 53
	VaultAbort  = 54
	VaultCommit = 55
	VaultRead   = 56
	VaultSurvey = 57
	VaultFetch  = 58
	VaultDrop   = 59
	VaultRemove = 60

	// Pushed copies: 80 to 95.
	Push = 80

	// Withdrawals: 96 to 111.
	WithdrawalOffer = 96
	WithdrawalGive  = 97

	// Torrents: from 112.
	TorrentHashes = 112
)
