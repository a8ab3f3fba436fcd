package sublayer

import (
	"math/rand/v2"
	"strings"
	"testing"
	"time"
)

func TestEachOverheardFrameIsNewsOnce(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	var m frameMemory
	var heard []*Frame
	for _, first := range []uint32{1 << 20, 1<<32 - 3000, 1 << 31, 1 << 30} { // sessions, of which one wraps
		for burst := range uint32(10) {
			for _, i := range rng.Perm(reorder) {
				f := &Frame{Route: Route{1, 2, 3}, Hop: int(burst % 2), Seq: first + burst*reorder + uint32(i)}
				if !m.news(f) {
					t.Fatalf("frame %d was taken for a replay", f.Seq)
				}
				heard = append(heard, f)
				if old := heard[rng.IntN(len(heard))]; m.news(old) {
					t.Fatalf("frame %d was news again after %d", old.Seq, f.Seq)
				}
			}
		}
	}
}

func TestBeaconsAreNewsOnlyInOrder(t *testing.T) {
	var m beaconMemory
	for i, c := range []struct {
		epoch, seq uint32
		news       bool
	}{{1, 5, true}, {1, 5, false}, {1, 4, false}, {2, 1, true}, {1, 5, false}, {2, 2, true}} {
		if got := m.news(Beacon{Epoch: c.epoch, Seq: c.seq}); got != c.news {
			t.Errorf("beacon %d: news is %v", i, got)
		}
	}
	for i := range uint32(3 * maxRemembered) {
		m.news(Beacon{Epoch: 10 + i})
		if m.news(Beacon{Epoch: 2, Seq: 2}) || m.entries.Len() > maxRemembered {
			t.Fatalf("with %d senders remembered, the one that is being replayed is not, or they are too many", m.entries.Len())
		}
	}
}

func TestOnlyWorkingLinksHoldTheirPlaces(t *testing.T) {
	for index, places := range map[int]int{1: MaxLinks, Routed: maxRouted} {
		l := New(Config{Key: NewKey()})
		l.SetInterfaces([]Interface{{Index: 1, UnicastRate: 54, MulticastRate: 12}})
		now := time.Now()
		meet := func(n int) *link {
			now = now.Add(greetAgain / 10)
			return l.links.meet(LinkID{RouterID(n), index}, now)
		}
		for n := range 3 * places {
			meet(1000 + n) // as recorded beacons would
		}
		for n := range places {
			meet(n).up = true
		}
		if k := meet(places); k != nil || len(l.Links()) != places || l.Stats().TooManyLinks != 1 {
			t.Errorf("interface %d has %d links, and counts %+v", index, len(l.Links()), l.Stats())
		}
	}
}

func TestFirstSecretSignsAndAllAreAccepted(t *testing.T) {
	a, b, frame := NewKey(), NewKey(), dataFrame(2)
	both, err := ParseKey("# since May\n" + a.Text() + " # in use\n\n" + b.Text())
	if err != nil {
		t.Fatal(err)
	}
	if !a.Signed(signed(both, frame)) || b.Signed(signed(both, frame)) || !both.Signed(signed(b, frame)) || both.Signed(signed(NewKey(), frame)) {
		t.Error("the wrong secrets sign or pass")
	}
	for text, want := range map[string]string{
		a.Text() + "\n" + b.Text()[1:]:       "key 2 has 63",
		a.Text()[1:] + "\n0" + b.Text():      "128 characters",
		strings.Repeat(a.Text()+"\n", 4):     "at most 3",
		"#" + a.Text():                       "0 characters",
		a.Text() + "\n" + b.Text()[1:] + "g": "0-9 and a-f",
	} {
		if _, err := ParseKey(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
