package sublayer

import (
	"cmp"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/task"
)

// A linkTable is a router's interfaces, and its links on them: those that are up,
// and those whose handshake is under way. The Layer's lock guards it.
type linkTable struct {
	interfaces map[int]*iface
	all        []*link
	best       map[RouterID]*link // the cheapest that is up, to each neighbour
	queued     int                // frames in all links' queues
	changed    task.Signal
	stats      *Stats
}

// setInterfaces keeps the pace and the meter of an interface that stays.
func (t *linkTable) setInterfaces(interfaces []Interface) {
	old := t.interfaces
	t.interfaces = make(map[int]*iface, len(interfaces))
	for _, in := range interfaces {
		i := cmp.Or(old[in.Index], &iface{index: in.Index})
		i.Interface, i.perByte = in, perByte(in.MulticastRate)
		t.interfaces[in.Index] = i
	}
	t.drop(func(k *link) bool { return k.Interface != Routed && t.interfaces[k.Interface] == nil })
}

func (t *linkTable) find(id LinkID) *link {
	for _, k := range t.all {
		if k.LinkID == id {
			return k
		}
	}
	return nil
}

func (t *linkTable) drop(goes func(*link) bool) {
	n := len(t.all)
	t.all = slices.DeleteFunc(t.all, func(k *link) bool {
		if !goes(k) {
			return false
		}
		t.queued -= k.queue.len()
		t.stats.NoLink += uint64(k.queue.len() + k.tx.unacked)
		k.queue.clear()
		if k.up {
			t.changed.Notify()
		}
		return true
	})
	if len(t.all) != n {
		t.rank()
	}
}

// rank picks each neighbour's best link, and works out where a group frame pays, so
// that forwarding a frame need not.
func (t *linkTable) rank() {
	clear(t.best)
	for _, k := range t.all {
		if !k.up {
			continue
		}
		if rival := t.best[k.Router]; rival == nil || k.quality.airtime() < rival.quality.airtime() {
			t.best[k.Router] = k
		}
		var others []Quality
		for _, o := range t.all {
			if o.up && o != k && o.iface == k.iface {
				others = append(others, o.quality)
			}
		}
		// Of a file that is short of copies, one neighbour at most would keep one.
		k.worthOffering = groupIsCheaper(k.quality, others, 1/float64(max(len(others), 1)), k.iface.MulticastRate)
	}
}

// meet returns the link to an authenticated transmitter, making one that is not
// yet up if need be. It returns nil if there is no place for it.
func (t *linkTable) meet(id LinkID, now time.Time) *link {
	if k := t.find(id); k != nil {
		return k
	}
	in := t.interfaces[id.Interface]
	if id.Interface == Routed {
		in = t.routedInterface()
		if in == nil && t.giveUpOldest(true, now) {
			in = t.routedInterface()
		}
	}
	if in == nil || !t.makePlace(now) {
		t.stats.TooManyLinks++
		return nil
	}
	k := &link{Link: Link{LinkID: id}, iface: in, hello: handshake{expires: now.Add(challengeExpiry)}}
	k.setQuality(Quality{Rate: in.UnicastRate, Delivery: 1})
	t.all = append(t.all, k)
	return k
}

// makePlace reports whether there is, or could be made, a place for one more link.
func (t *linkTable) makePlace(now time.Time) bool {
	return len(t.all) != MaxLinks || t.giveUpOldest(false, now)
}

// giveUpOldest drops the link that has been longest in coming up, if there is
// one. Otherwise recorded beacons could hold every place. Each gets time for one
// greeting, or a burst of newcomers would only push each other out.
func (t *linkTable) giveUpOldest(onlyRouted bool, now time.Time) bool {
	i := slices.IndexFunc(t.all, func(k *link) bool {
		hadItsTime := k.hello.expires.Sub(now) <= challengeExpiry-greetAgain
		rightKind := !onlyRouted || k.Interface == Routed
		return !k.up && hadItsTime && rightKind
	})
	if i >= 0 {
		oldest := t.all[i]
		t.drop(func(k *link) bool { return k == oldest })
	}
	return i >= 0
}

// routedInterface returns what paces a new routed link, or nil if there is no
// place for one.
func (t *linkTable) routedInterface() *iface {
	n := 0
	for _, k := range t.all {
		if k.Interface == Routed {
			n++
		}
	}
	if n >= maxRouted {
		return nil
	}
	// It counts as slow until routing has priced it.
	return &iface{Interface: Interface{UnicastRate: 1, Flooded: true}}
}

// countOurs notes a datagram. We cannot tell which radio a routed link uses.
func (t *linkTable) countOurs(peer Addr, size int) {
	if in := t.interfaces[peer.Interface]; in != nil {
		in.ours += uint64(size + wrapping)
		return
	}
	for _, in := range t.interfaces {
		in.ours += uint64(size + wrapping)
	}
}

// deadline is when the links will next have work for the transmitter, if nothing else happens.
func (t *linkTable) deadline(now time.Time) time.Time {
	next := now.Add(challengeExpiry)
	sooner := func(applies bool, t time.Time) {
		if applies && t.Before(next) {
			next = t
		}
	}
	for _, k := range t.all {
		sooner(!k.rx.due.IsZero(), k.rx.due)
		sooner(k.tx.unacked > 0, k.tx.pollAt)
		sooner(k.tx.unacked > 0, k.tx.deadAt)
		// Waking at half the burst sends frames in batches, not one by one.
		sooner(k.hasData(), k.iface.busy.Add(-paceBurst/2))
	}
	return next
}

// expire drops the links whose handshake has run out, or that have stopped
// acknowledging.
func (t *linkTable) expire(now time.Time) {
	t.drop(func(k *link) bool {
		if !k.up {
			return now.After(k.hello.expires)
		}
		return k.tx.unacked > 0 && !now.Before(k.tx.deadAt)
	})
}

// metersDue returns the interfaces that have segments to send, and an old reading.
func (t *linkTable) metersDue(now time.Time) (due []*iface) {
	for _, k := range t.all {
		if k.queue.data > 0 && k.Interface != Routed && now.Sub(k.iface.at) >= meterEvery && !slices.Contains(due, k.iface) {
			due = append(due, k.iface)
		}
	}
	return due
}
