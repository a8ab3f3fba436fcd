package sublayer

import (
	"crypto/rand"
	"slices"
	"time"
)

// A handshake proves that a neighbour is there now, and hears us. Each side
// sends a random challenge and the other echoes it. The challenges then become
// the first sequence numbers, so frames recorded earlier fit no later session,
// and no clock is needed.
type handshake struct {
	challenge uint32 // 0 if none is open
	expires   time.Time
	openAt    time.Time // the earliest that we may start again
	answerAt  time.Time // the same for answering, so that replays cost little
}

func (h *handshake) open(now time.Time) uint32 {
	if now.After(h.expires) {
		h.challenge = 0
	}
	for h.challenge == 0 {
		var b [4]byte
		rand.Read(b[:])
		h.challenge, h.expires = be.Uint32(b[:]), now.Add(challengeExpiry)
	}
	return h.challenge
}

// meet returns the link to an authenticated transmitter, making one that is not
// yet up if need be. It returns nil if there is no place for it.
func (l *Layer) meet(id LinkID, now time.Time) *link {
	if k := l.link(id); k != nil {
		return k
	}
	in := l.interfaces[id.Interface]
	if id.Interface == Routed {
		if in = l.routedInterface(); in == nil && l.giveUpOldest(true, now) {
			in = l.routedInterface()
		}
	}
	if in == nil || len(l.links) == MaxLinks && !l.giveUpOldest(false, now) {
		l.stats.TooManyLinks++
		return nil
	}
	k := &link{Link: Link{LinkID: id}, iface: in, hello: handshake{expires: now.Add(challengeExpiry)}}
	k.setQuality(Quality{Rate: in.UnicastRate, Delivery: 1})
	l.links = append(l.links, k)
	return k
}

// giveUpOldest drops the link that has been longest in coming up, if there is
// one. Otherwise recorded beacons could hold every place. Each gets time for one
// greeting, or a burst of newcomers would only push each other out.
func (l *Layer) giveUpOldest(onlyRouted bool, now time.Time) bool {
	i := slices.IndexFunc(l.links, func(k *link) bool {
		return !k.up && k.hello.expires.Sub(now) <= challengeExpiry-greetAgain && (!onlyRouted || k.Interface == Routed)
	})
	if i >= 0 {
		oldest := l.links[i]
		l.dropLinks(func(k *link) bool { return k == oldest })
	}
	return i >= 0
}

// greet starts a handshake with a router that we hear but have no link to.
func (l *Layer) greet(k *link, to Addr, now time.Time) {
	if !now.Before(k.hello.openAt) {
		k.hello.openAt = now.Add(greetAgain)
		l.postGreeting(k, to, k.hello.open(now), 0)
	}
}

func (l *Layer) onGreeting(k *link, f *Frame, from Addr, now time.Time) {
	if len(f.Body) < 8 {
		l.stats.Malformed++
		return
	}
	theirs, echo, epoch := f.Seq, be.Uint32(f.Body), be.Uint32(f.Body[4:])
	switch h := &k.hello; {
	case echo == 0 && !now.Before(h.answerAt):
		// This may be a replay, so a session that works is left alone for now.
		h.answerAt = now.Add(greetAgain)
		l.postGreeting(k, from, h.open(now), theirs)
	case echo != 0 && echo == h.challenge && !now.After(h.expires):
		h.challenge = 0
		l.stats.NoLink += uint64(k.tx.unacked)
		k.up, k.Addr, k.scope, k.Epoch, k.Session = true, from.AddrPort, from.Interface, epoch, echo
		k.tx, k.rx = newSender(theirs), receiver{ack: ack{next: echo, echo: echo}}
		l.postGreeting(k, from, echo, theirs)
		l.rankLinks()
		signal(l.changed)
	}
}

func (l *Layer) postGreeting(k *link, to Addr, mine, echo uint32) {
	body := be.AppendUint32(be.AppendUint32(nil, echo), l.epoch)
	l.post(&Frame{Kind: kindGreeting, Route: Route{l.id, k.Router}, Seq: mine, Body: body}, to)
}
