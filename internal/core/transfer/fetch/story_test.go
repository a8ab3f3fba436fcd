package fetch_test

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/transfer/fetch"
	"github.com/earshot-mesh/earshot/internal/core/transfer/piece"
	"github.com/earshot-mesh/earshot/internal/core/transfer/wire"
	"github.com/earshot-mesh/earshot/internal/test/maptest"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

var update = flag.Bool("update", false, "write what the machine does into the stories")

// TestStories plays each file in testdata. A line that starts with "> " is a command.
// The indented lines after it are what the machine must then do, and others are prose.
// To add a story, write its commands, run with -update, and read what came out.
//
//	> links 1-2 2-3            the map, which may be given again
//	> distrust 2
//	> download self=3 chunks=8 holders=1,4? fallback=5 root=1 source
//	> listen self=3            a Listener, in place of a Download
//	> read 0 [reader=1]        a reader moves to a chunk
//	> leave [reader=1]
//	> disk 0,1                 these chunks are held
//	> receive 0,1 route=1>2>3 [corrupt] [only=0,2] [repair]
//	> answer lack|absent|wait|crowd|listen from=1 [chunks=0,1]
//	> keeper holders=1,4?      its answer to look-ups from here on
//	> produce 0 [error]
//	> wait 1.5s
//
// A holder with "?" is partial. A chunk has eight segments, and those on a route that
// ends at another router are overheard.
func TestStories(t *testing.T) {
	paths, _ := filepath.Glob("testdata/*.txt")
	if len(paths) == 0 {
		t.Fatal("there are no stories")
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			want, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			got := play(t, string(want))
			if *update {
				if err := os.WriteFile(path, []byte(got), 0o644); err != nil {
					t.Fatal(err)
				}
			} else if got != string(want) {
				t.Errorf("the story has become:\n%s", got)
			}
		})
	}
}

func play(t *testing.T, story string) string {
	w := &world{t: t, pieces: piece.NewTable(), corrupt: map[uint32]bool{}, now: start}
	for line := range strings.Lines(story) {
		if !strings.HasPrefix(line, "  ") {
			w.out.WriteString(line)
		}
		if text, ok := strings.CutPrefix(line, "> "); ok {
			w.do(strings.Fields(text))
			w.settle()
		}
	}
	return w.out.String()
}

const segments = 8

var (
	start = time.Unix(1000, 0)
	file  = content.ID{1}
)

// A world is all that lies around the machine. It does what package download does,
// but writes down the actions that a reader of the story should see.
type world struct {
	t   *testing.T
	out strings.Builder
	now time.Time

	self       sublayer.RouterID
	adverts    []routing.Advert
	distrusted []sublayer.RouterID
	meshMap    *routing.Map
	holders    []directory.Holder
	pieces     *piece.Table
	held       []uint32
	corrupt    map[uint32]bool
	source     bool

	download *fetch.Download
	reading  bool // the download has had a reader, and has not ended
	listener *fetch.Listener
	wakeAt   time.Time
	lookUp   bool // is due at wakeAt
}

func (w *world) Map() *routing.Map {
	if w.meshMap == nil {
		w.meshMap = routing.NewMap(w.self, w.adverts).Shunning(w.distrusted...)
	}
	return w.meshMap
}

func (w *world) Trusted(id sublayer.RouterID) bool { return !slices.Contains(w.distrusted, id) }

func (w *world) CrowdRoute(root sublayer.RouterID) sublayer.Route { return w.Map().Route(root, w.self) }

type command []string

func (c command) has(word string) bool { return slices.Contains(c, word) }

func (c command) value(key string) string {
	for _, word := range c {
		if value, ok := strings.CutPrefix(word, key+"="); ok {
			return value
		}
	}
	return ""
}

func numbers[T ~uint32](text string) (all []T) {
	for _, field := range strings.FieldsFunc(text, func(r rune) bool { return r < '0' || r > '9' }) {
		n, _ := strconv.Atoi(field)
		all = append(all, T(n))
	}
	return all
}

func number[T ~uint32](text string) T { return append(numbers[T](text), 0)[0] }

func join[T ~uint32](all []T, separator string) string {
	var fields []string
	for _, n := range all {
		fields = append(fields, strconv.Itoa(int(n)))
	}
	return strings.Join(fields, separator)
}

func (w *world) do(c command) {
	reader := fetch.ReaderID(number[uint32](c.value("reader")))
	switch c[0] {
	case "links":
		w.setLinks(c[1:])
	case "distrust":
		w.distrusted, w.meshMap, w.wakeAt = numbers[sublayer.RouterID](c[1]), nil, w.now
	case "download":
		w.self, w.source = number[sublayer.RouterID](c.value("self")), c.has("source")
		w.setHolders(c.value("holders"))
		w.download = fetch.New(fetch.Config{
			File: file, Size: cmp.Or(int64(number[uint32](c.value("chunks")))*content.ChunkSize, content.UnknownSize),
			Info: directory.Info{Holders: w.holders}, Listening: true, Mesh: w, Pieces: w.pieces,
			Fallback: number[sublayer.RouterID](c.value("fallback")), Root: number[sublayer.RouterID](c.value("root")),
		}, w.now)
	case "listen":
		w.self = number[sublayer.RouterID](c.value("self"))
		w.listener = fetch.NewListener(w.self, file, w.pieces)
	case "read":
		next := number[uint32](c[1])
		w.reading = true
		w.handle(fetch.Read{Reader: reader, Window: fetch.Window{Next: next, End: next + fetch.ReadAhead}})
	case "leave":
		w.handle(fetch.Leave{Reader: reader})
	case "disk":
		w.held = numbers[uint32](c[1])
	case "receive":
		for _, chunk := range numbers[uint32](c[1]) {
			w.receive(chunk, c)
		}
	case "answer":
		verbs := map[string]wire.Verb{"lack": wire.Lack, "absent": wire.Lack, "wait": wire.Wait, "crowd": wire.Crowd, "listen": wire.Listen}
		m := wire.Message{Verb: verbs[c[1]], Absent: c[1] == "absent"}
		for _, chunk := range numbers[uint32](c.value("chunks")) {
			m.Needs = append(m.Needs, wire.Need{Chunk: chunk})
		}
		w.handle(fetch.Answer{From: number[sublayer.RouterID](c.value("from")), Message: m})
	case "keeper":
		w.setHolders(c.value("holders"))
	case "produce":
		e := fetch.Produced{Chunk: number[uint32](c[1]), Err: errors.New("the origin has gone")}
		if !c.has("error") {
			e.Err = nil
			w.pieces.Fill(file, e.Chunk, content.Block{0}, w.now)
		}
		w.handle(e)
	case "wait":
		w.wait(c[1])
	default:
		w.t.Fatalf("there is no command %q", c[0])
	}
}

func (w *world) setLinks(links []string) {
	w.adverts, w.meshMap = make([]routing.Advert, 9), nil
	for i := range w.adverts {
		w.adverts[i].ID = sublayer.RouterID(i + 1)
	}
	for _, link := range links {
		ends := numbers[uint32](link)
		maptest.Join(w.adverts, int(ends[0]-1), int(ends[1]-1))
	}
	w.wakeAt = w.now
}

func (w *world) setHolders(text string) {
	w.holders = nil
	for field := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ',' }) {
		w.holders = append(w.holders, directory.Holder{Router: number[sublayer.RouterID](field), Partial: strings.HasSuffix(field, "?")})
	}
}

func (w *world) receive(chunk uint32, c command) {
	route, only := sublayer.Route(numbers[sublayer.RouterID](c.value("route"))), numbers[uint32](c.value("only"))
	w.corrupt[chunk] = c.has("corrupt")
	for i := range uint8(segments) {
		if only != nil && !slices.Contains(only, uint32(i)) {
			continue
		}
		f := &sublayer.Frame{
			Route: route, Hop: route.Hops() - 1, Body: []byte{i},
			Segment: sublayer.Segment{File: file.Short(), Chunk: chunk, Index: i, Count: segments, Repair: c.has("repair")},
		}
		overheard := route.Last() != w.self
		w.handle(fetch.Segment{Chunk: chunk, From: f.Transmitter(), Overheard: overheard, Repair: f.Segment.Repair})
		if w.pieces.Add(f, true, overheard, w.now) {
			w.wakeAt = w.now
		}
	}
}

func (w *world) wait(text string) {
	d, err := time.ParseDuration(text)
	if err != nil {
		w.t.Fatal(err)
	}
	end := w.now.Add(d)
	for w.running() && !w.wakeAt.After(end) {
		w.now = w.wakeAt
		w.settle()
	}
	w.now = end
}

func (w *world) running() bool { return w.reading || w.listener != nil }

// settle runs the machine until it has nothing more to do at this moment.
func (w *world) settle() {
	for round := 0; w.running() && !w.wakeAt.After(w.now); round++ {
		if round > 100 {
			w.t.Fatal("the machine never rests")
		}
		w.wakeAt = w.now.Add(time.Hour)
		if w.listener != nil {
			unsaved := slices.DeleteFunc(w.pieces.Chunks(file.Short()), w.isHeld)
			w.carryOut(append(w.listener.Tick(w.now, unsaved), fetch.Wake{After: fetch.RepairEvery}))
			continue
		}
		if w.lookUp {
			w.lookUp = false
			w.handle(fetch.Holders{Holders: w.holders, Known: true})
		}
		w.handle(fetch.Assembled{})
		w.handle(fetch.Tick{Held: w.isHeld, Source: w.source})
	}
}

func (w *world) isHeld(chunk uint32) bool { return slices.Contains(w.held, chunk) }

func (w *world) handle(e fetch.Event) {
	if w.download != nil {
		w.carryOut(w.download.Handle(w.now, e))
	}
}

func (w *world) say(format string, args ...any) {
	fmt.Fprintf(&w.out, "  %6.3f  %s\n", w.now.Sub(start).Seconds(), fmt.Sprintf(format, args...))
}

func (w *world) carryOut(actions []fetch.Action) {
	id := func(chunk uint32) piece.ID { return piece.ID{File: file.Short(), Chunk: chunk} }
	for _, action := range actions {
		switch a := action.(type) {
		case fetch.Send:
			w.say("%s", describe(a))
		case fetch.LookUp:
			w.say("ask the keeper in %v", a.After)
			w.lookUp, w.wakeAt = true, w.now.Add(a.After)
		case fetch.Produce:
			w.say("produce %d", a.Chunk)
		case fetch.Verify:
			w.verify(a.Chunk)
		case fetch.Reserve:
			w.pieces.Reserve(id(a.Chunk))
		case fetch.Release:
			w.pieces.Release(id(a.Chunk), w.now)
		case fetch.Discard:
			w.pieces.Discard(id(a.Chunk))
		case fetch.Restart:
			w.pieces.Restart(id(a.Chunk))
		case fetch.Rate:
			if a.Outcome != fetch.Delivered {
				w.say("blame %s", join(a.Route, ">"))
			}
		case fetch.Switch:
			w.say("give up %s: %s", join(a.Route, ">"), a.Reason)
		case fetch.Wake:
			if at := w.now.Add(a.After); at.Before(w.wakeAt) && !w.lookUp {
				w.wakeAt = at
			}
		case fetch.End:
			w.say("end: %v", cmp.Or(a.Err, errors.New("no reader is left")))
			w.download, w.reading = nil, false
		}
	}
}

func (w *world) verify(chunk uint32) {
	if w.corrupt[chunk] {
		w.say("chunk %d is corrupt", chunk)
		w.handle(fetch.Corrupt{Chunk: chunk})
		return
	}
	w.say("chunk %d is valid", chunk)
	w.held = append(w.held, chunk)
	w.handle(fetch.Valid{Chunk: chunk, FileSize: content.UnknownSize})
}

func describe(a fetch.Send) string {
	m := a.Message
	var needs []string
	for _, n := range m.Needs {
		var gaps []uint32
		for i := range uint32(segments) {
			if n.Have != 0 && n.Have&(1<<i) == 0 {
				gaps = append(gaps, i)
			}
		}
		needs = append(needs, strings.TrimSuffix(fmt.Sprintf("%d[%s]", n.Chunk, join(gaps, ",")), "[]"))
	}
	text := fmt.Sprintf("want %s along %s", strings.Join(needs, " "), join(a.Route, ">"))
	for _, flag := range []struct {
		set  bool
		name string
	}{{m.Repair, "repair"}, {m.Crowd, "crowd"}, {m.Direct, "direct"}, {m.Holders != nil, "holders " + join(m.Holders, ",")}} {
		if flag.set {
			text += ", " + flag.name
		}
	}
	return text
}

// Every segment of every download is an event, on a slow processor.
func TestAnExpectedSegmentAllocatesNothing(t *testing.T) {
	w := &world{t: t, pieces: piece.NewTable(), now: start}
	for _, line := range []string{"links 1-2", "download self=2 chunks=4 holders=1", "read 0"} {
		w.do(strings.Fields(line))
		w.settle()
	}
	chunk := uint32(1)
	if n := testing.AllocsPerRun(100, func() { w.download.Handle(start, fetch.Segment{Chunk: chunk, From: 1}) }); n != 0 {
		t.Errorf("a segment costs %v allocations", n)
	}
}
