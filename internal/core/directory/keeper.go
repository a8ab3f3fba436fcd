package directory

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/mesh/identity"
	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/replicamgr"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A keeper holds what this router knows as a winner, and answers calls about it. It is
// the only way to the Ledger and the Registry. It makes no calls itself, so its lock is
// never held across the radio.
type keeper struct {
	view     *view
	disputes *disputes
	changes  *changes
	log      *slog.Logger

	mu         sync.Mutex
	ledger     *Ledger
	registry   *Registry
	allowances allowances
	overflowed bool      // a name that it should keep was reported, and found no room
	learntAt   time.Time // when a full report last brought names that it lacked
}

func newKeeper(v *view, d *disputes, c *changes, log *slog.Logger) *keeper {
	return &keeper{view: v, disputes: d, changes: c, log: log, ledger: NewLedger(), registry: NewRegistry(), allowances: allowances{}}
}

// An asker is the router that made a call, with the map, Ring and time by which the
// call is answered.
type asker struct {
	id   sublayer.RouterID
	m    *routing.Map
	ring *Ring
	now  time.Time
}

// onMap is false for a router whose advert has yet to arrive.
func (a asker) onMap() bool {
	_, ok := a.m.Router(a.id)
	return ok
}

// answerLocked has each call of a method answered while lock is held.
func answerLocked[Request, Reply any](e *rpc.Endpoint, lock *sync.Mutex, v *view, method rpc.Method[Request, Reply], answer func(asker, Request) (Reply, error)) {
	method.Handle(e, func(_ context.Context, from sublayer.RouterID, r Request) (Reply, error) {
		lock.Lock()
		defer lock.Unlock()
		m, ring := v.current()
		return answer(asker{id: from, m: m, ring: ring, now: time.Now()}, r)
	})
}

// handle registers the methods whose names start with "on". They run under the lock.
func (k *keeper) handle(e *rpc.Endpoint) {
	answerLocked(e, &k.mu, k.view, lookupCall, k.onLookup)
	answerLocked(e, &k.mu, k.view, findCall, k.onFind)
	answerLocked(e, &k.mu, k.view, putCall, k.onPut)
	answerLocked(e, &k.mu, k.view, resolveCall, k.onResolve)
	answerLocked(e, &k.mu, k.view, listCall, k.onList)
	answerLocked(e, &k.mu, k.view, recordsOfCall, k.onRecordsOf)
	answerLocked(e, &k.mu, k.view, pinnersCall, k.onPinners)
	answerLocked(e, &k.mu, k.view, evictCall, k.onEvict)
	answerLocked(e, &k.mu, k.view, outbidCall, k.onOutbid)
	answerLocked(e, &k.mu, k.view, reportCall, k.onReport)
	answerLocked(e, &k.mu, k.view, handOverCall, k.onHandOver)
}

func (k *keeper) onLookup(a asker, r lookupRequest) (*Info, error) {
	var info Info
	var known bool
	if r.Count {
		info, known = k.count(a, r.File)
	} else {
		info, known = k.ledger.Describe(r.File, a.id, a.m, a.now, r.Failed[:min(len(r.Failed), maxFailed)]...)
	}
	// A successor may know nothing of a file but its count. It calls the file unknown,
	// so that the asker goes on to the next winner.
	onlyCounted := len(info.Holders) == 0 && info.Size == content.UnknownSize
	if !known || onlyCounted {
		return nil, nil
	}
	return &info, nil
}

// count answers a client's request for a file, and counts it if the asker's allowance
// has room.
func (k *keeper) count(a asker, id content.ID) (Info, bool) {
	if k.allowances.spend(a, 1) < 1 {
		return k.ledger.Describe(id, a.id, a.m, a.now)
	}
	return k.ledger.Request(id, a.id, a.m, a.now)
}

func (k *keeper) onFind(a asker, key string) (Found, error) {
	s := k.registry.Get(key)
	r, _ := s.Decode() // with no record, this is the zero Record
	if r.File != (content.ID{}) {
		k.ledger.track(r.File, a.id, a.now)
		if info, known := k.count(a, r.File); known {
			return Found{Record: s, Info: info}, nil
		}
	}
	return Found{Record: s, Info: k.ledger.Newcomer()}, nil
}

// onPut offers a record to the Registry, and returns the one that stands afterwards.
func (k *keeper) onPut(a asker, s Signed) (Signed, error) {
	offered, err := s.Decode()
	if err != nil {
		return nil, err
	}
	old, _ := k.registry.Get(offered.Key).Decode() // with no record, this is the zero Record

	// A signer that got no answer to one record may give the next the same version. Only
	// the signer can say which it meant, so another router's offer does not break the tie.
	differs := offered.File != old.File || offered.Copies != old.Copies
	tied := offered.Signer.Equal(old.Signer) && offered.Version == old.Version && differs
	var standing Signed
	if tied && identity.RouterID(offered.Signer) == a.id {
		standing, err = k.registry.replace(s, a.now)
	} else {
		standing, err = k.registry.Put(s, a.now)
	}

	// People ask for the key, so the demand for its old file passes to the new one. That
	// can be done only for a file that lies at the key's position, and so has this keeper.
	r, _ := standing.Decode() // after a refusal, this is the zero Record
	if r.File != old.File && r.File.Position() == Position(r.Key) && k.ledger.track(r.File, a.id, a.now) {
		k.ledger.Succeed(old.File, r.File, a.now)
	}
	nameChanged := old.Key != "" && !r.isWeb() && r.Supersedes(&old)
	if nameChanged && a.ring.isKeeper(Position(r.Key), a.m.Self()) {
		k.changes.add(change{key: r.Key, oldFile: old.File}, standing)
	}
	return standing, err
}

// onRecordsOf returns the records that point at some files. It leaves out those of which
// this router is no longer a winner, since it would not hear of their changes.
func (k *keeper) onRecordsOf(a asker, files []uint64) (page recordsPage, _ error) {
	size := 0
	for _, file := range files[:min(len(files), filesPerCall)] {
		if size > reportSize {
			break
		}
		for _, s := range k.registry.of(file) {
			r, _ := s.Decode() // the Registry has decoded it before
			if size <= MaxRecord && a.ring.isWinner(Position(r.Key), a.m.Self()) {
				page.Records, size = append(page.Records, s), size+len(s)
			}
		}
		page.Answered++
	}
	return page, nil
}

func (k *keeper) onResolve(_ asker, key string) (Signed, error) { return k.registry.Get(key), nil }

// onList returns a page of the records of which this router is the keeper. It leaves out
// those that it has as a lower winner, since their keepers list them.
func (k *keeper) onList(a asker, r listRequest) (listPage, error) {
	page := listPage{Overflowed: k.overflowed, Learning: a.now.Sub(k.learntAt) < learningFor}
	size := 0
	for key := range k.registry.keys(r.Prefix, r.After) {
		if !a.ring.isKeeper(Position(key), a.m.Self()) {
			continue
		}
		s := k.registry.Get(key)
		size += len(s)
		if size > MaxRecord {
			return page, nil
		}
		page.Records, page.Next = append(page.Records, s), key
	}
	page.Next = ""
	return page, nil
}

func (k *keeper) onPinners(a asker, ids []content.ID) (pinnersReply, error) {
	return k.ledger.pinners(ids[:min(len(ids), pinnersPerCall)], a.m, a.now), nil
}

func (k *keeper) onEvict(a asker, id content.ID) (bool, error) {
	return k.ledger.Evict(id, a.id, a.m, a.now), nil
}

func (k *keeper) onOutbid(a asker, r outbidRequest) (*Advice, error) {
	return k.ledger.Outbid(r.File, a.id, float64(r.Bid), a.m, a.now), nil
}

func (k *keeper) onReport(a asker, r *Report) (bool, error) {
	if r == nil {
		return false, errors.New("the report is empty")
	}
	// A new router's report may come before its advert, so it is heard while there is room.
	if !a.onMap() && k.ledger.holders() >= maxLeases {
		return false, errors.New("the keeper does not know the caller")
	}
	for i, h := range r.Hits {
		r.Hits[i].Count = uint32(k.allowances.spend(a, float64(h.Count)))
	}
	r.Hits = slices.DeleteFunc(r.Hits, func(h Hits) bool { return h.Count == 0 })
	if r.Digest != nil {
		k.ledger.dropForeign(a.id, a.ring, a.m.Self())
	}
	k.takeRecords(a, r.Records)
	return k.ledger.Report(a.id, r, a.now), nil
}

// takeRecords puts a report's records, and notes what a listing must own up to.
func (k *keeper) takeRecords(a asker, records []Signed) {
	size, learnt := 0, false
	for _, s := range records {
		r, _ := s.Decode() // onPut refuses one that does not decode
		lacked := !r.isWeb() && k.registry.Get(r.Key) == nil && a.ring.isKeeper(Position(r.Key), a.m.Self())
		standing, err := k.onPut(a, s)
		if lacked && errors.Is(err, errRegistryFull) {
			k.overflowed = true
		}
		if err != nil {
			k.log.Debug("dropped a record", "from", a.id, "error", err)
			continue
		}
		size, learnt = size+len(s), learnt || lacked
		k.correct(a, s, standing)
	}
	if learnt && size > reportSize {
		k.learntAt = time.Now()
	}
}

// correct has a router told if the record that it has reported for a name does not stand.
func (k *keeper) correct(a asker, reported, standing Signed) {
	theirs, _ := reported.Decode() // the Registry has decoded both
	ours, _ := standing.Decode()
	switch {
	case ours.isWeb():
	case ours.Supersedes(&theirs):
		k.changes.add(change{key: ours.Key, to: a.id}, standing)
	case !ours.Signer.Equal(theirs.Signer):
		k.disputes.note(a, ours.Key)
	}
}

// onHandOver takes another keeper's counts. What they add is charged to the caller's
// allowance, or this call would be a way round it.
func (k *keeper) onHandOver(a asker, weights []Weight) (struct{}, error) {
	discount := 1.0
	if a.ring.has(a.id) {
		discount = headDiscount
	}
	for _, w := range weights {
		if !k.ledger.track(w.File, a.id, a.now) {
			continue
		}
		known := k.ledger.weightOf(w.File)
		believed := discount * k.allowances.spend(a, (float64(w.Weight)-known)/discount)
		k.ledger.Inherit([]Weight{{File: w.File, Weight: float32(known + believed)}}, a.now)
	}
	return struct{}{}, nil
}

// The methods below are for the directory's other parts, and take the lock themselves.

// grant decides an auction.
func (k *keeper) grant(id content.ID, bids []Bid) []*Grant {
	k.mu.Lock()
	defer k.mu.Unlock()
	m, _ := k.view.current()
	return k.ledger.Grant(id, bids, m, time.Now())
}

// endPeriod drops what has expired. It returns the report for the manager, and the map
// by which it was made.
func (k *keeper) endPeriod(now time.Time) (replicamgr.Report, *routing.Map) {
	k.mu.Lock()
	defer k.mu.Unlock()
	m, ring := k.view.current()
	k.allowances.sweep(now)
	k.registry.sweep(ring, m.Self(), now)
	// So many names leave only when the ring has changed, and holders have told it anew.
	if k.registry.nameBytes < maxRegistry*3/4 {
		k.overflowed = false
	}
	return k.ledger.EndPeriod(ring, m, now), m
}

// applyRule sets the targets, and returns the advice for each holder.
func (k *keeper) applyRule(rule replicamgr.Rule, now time.Time) map[sublayer.RouterID][]Advice {
	k.mu.Lock()
	defer k.mu.Unlock()
	m, ring := k.view.current()
	return k.ledger.Apply(rule, ring, m, now)
}

// weights returns the request counts that match. The lock is held while match runs.
func (k *keeper) weights(match func(id content.ID, weight float64) bool) []Weight {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.ledger.weightsWhere(match)
}

// record returns nil if there is no record for the key.
func (k *keeper) record(key string) Signed {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.registry.Get(key)
}

// records returns all the records that this router keeps as a winner.
func (k *keeper) records() []keyedRecord {
	k.mu.Lock()
	defer k.mu.Unlock()
	all := make([]keyedRecord, 0, k.registry.size())
	for key, r := range k.registry.all {
		all = append(all, keyedRecord{key, r.signed})
	}
	return all
}

// overrule stores s, whose Record is r, even if another signer owns its key here.
func (k *keeper) overrule(r *Record, s Signed) error {
	k.mu.Lock()
	defer k.mu.Unlock()
	if old, err := k.registry.Get(r.Key).Decode(); err == nil && old.losesTo(r) {
		k.registry.remove(r.Key)
	}
	_, err := k.registry.Put(s, time.Now())
	return err
}

func (k *keeper) size() (files, records int) {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.ledger.size(), k.registry.size()
}
