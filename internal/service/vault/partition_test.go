package vault_test

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
)

var seeds = flag.Int("seeds", 3, "how many runs of updates under partitions to make")

// split lets some routers hear only each other, and waits for the maps and the stewards.
// With none, it makes the mesh whole.
func (m *mesh) split(side ...int) {
	m.t.Helper()
	m.cut(side...)
	m.await("the maps show the split", func() bool {
		for n, r := range m.routers {
			want := len(m.routers) - len(side)
			if slices.Contains(side, n) {
				want = len(side)
			}
			if r != nil && len(r.Router.Map().Routers()) != want {
				return false
			}
		}
		return true
	})
	time.Sleep(4 * period)
}

// cut is split, before any router has noticed.
func (m *mesh) cut(side ...int) {
	m.SetTap(func(from, to int, _ []byte) bool { return slices.Contains(side, from) == slices.Contains(side, to) })
}

// putText stores a file whose holders are then m.stored().
func (m *mesh) putText(text string, need, shares int) api.VaultReceipt {
	m.t.Helper()
	u := upload([]byte(text))
	u.Need, u.Shares = need, shares
	f, err := m.routers[0].Client.VaultPut(m.t.Context(), u)
	m.must(err)
	return f
}

func (m *mesh) tryUpdate(n int, f api.VaultReceipt, text string, replace ...string) (api.VaultVersion, error) {
	u := upload([]byte(text))
	u.Replace = replace
	return m.routers[n].Client.VaultUpdate(m.t.Context(), f.Capability, u)
}

func (m *mesh) readVersion(n int, f api.VaultReceipt, tag string) (string, http.Header, error) {
	resp, err := m.routers[n].Client.VaultGetVersion(m.t.Context(), f.ReadCapability, tag)
	if err != nil {
		return "", nil, err
	}
	defer resp.Body.Close()
	text, err := io.ReadAll(resp.Body)
	return string(text), resp.Header, err
}

// readAll returns by tag every version that a reader is told of, or an error if it cannot
// read them all.
func (m *mesh) readAll(n int, f api.VaultReceipt) (map[string]string, error) {
	text, header, err := m.readVersion(n, f, "")
	if err != nil {
		return nil, err
	}
	texts := map[string]string{header.Get(api.TagHeader): text}
	for _, tag := range header.Values(api.OthersHeader) {
		texts[tag], _, err = m.readVersion(n, f, tag)
		if err != nil {
			return nil, err
		}
	}
	return texts, nil
}

// sides parts the routers in two halves, of which the first has so many holders.
func (m *mesh) sides(holders int) (first, second []int) {
	held := m.stored()
	first = slices.Clone(held[:holders])
	for n := range m.routers {
		if len(first) < len(m.routers)/2 && !slices.Contains(held, n) {
			first = append(first, n)
		} else if !slices.Contains(first, n) {
			second = append(second, n)
		}
	}
	return first, second
}

func TestASideThatCannotReadAFileCannotUpdateIt(t *testing.T) {
	onClique(t, 6, func(t *testing.T, m *mesh) {
		f := m.putText("first", 2, 3)
		readers, others := m.sides(2)
		m.split(readers...)
		m.update(readers[0], f, []byte("second"))
		m.update(readers[0], f, []byte("third"))
		_, err := m.tryUpdate(others[0], f, "blind")
		m.wantRefusal(err, 503, api.CodeTooFewShares, "update with --replace "+f.Tag)

		// Its owner may insist, and then both are kept.
		forced, err := m.tryUpdate(others[0], f, "forced", f.Tag)
		m.must(err)
		m.split()
		texts, err := m.readAll(others[0], f)
		m.must(err)
		m.expect(others[0], f, []byte("third"))
		if len(texts) != 2 || texts[forced.Tag] != "forced" {
			t.Errorf("after the merge, the versions are %q", texts)
		}
	})
}

func TestVersionsWrittenApartAreKeptAndRepairedUntilReplaced(t *testing.T) {
	onClique(t, 6, func(t *testing.T, m *mesh) {
		f := m.putText("first", 1, 2)
		left, right := m.sides(1)
		m.split(left...)
		short := m.update(left[0], f, []byte("left"))
		m.update(right[0], f, []byte("right"))
		long := m.update(right[1], f, []byte("right again"))
		m.split()

		d := m.describe(f)
		if d.Tag != long.Tag || len(d.Others) != 1 || d.Others[0].VaultVersion != short || d.Others[0].Name != fmt.Sprint("r", left[0]) {
			t.Fatalf("the file is %+v", d)
		}
		_, err := m.tryUpdate(0, f, "blind")
		m.wantRefusal(err, 409, api.CodeConflict, "--replace "+long.Tag+","+short.Tag)
		_, err = m.tryUpdate(0, f, "half blind", long.Tag)
		m.wantRefusal(err, 409, api.CodeConflict, "without knowing of each other")
		_, _, err = m.readVersion(0, f, f.Tag)
		m.wantRefusal(err, 404, api.CodeNotFound, "no such version")
		_, _, err = m.readVersion(0, f, "latest")
		m.wantRefusal(err, 400, api.CodeBadRequest, "not the tag of a version")

		// The other version outlives both routers that it was written to.
		// A count of files would mislead: the merge may leave a spare copy of one share.
		bothWhole := func() bool {
			d, err := m.routers[right[0]].Client.VaultDescribe(t.Context(), f.ReadCapability)
			return err == nil && d.Found == 2 && len(d.Others) == 1 && d.Others[0].Found == 2
		}
		m.await("both versions are whole", bothWhole)
		for _, n := range m.stored() {
			if slices.Contains(left, n) {
				m.stop(n)
				m.AwaitMaps()
				m.await("it is repaired", bothWhole)
			}
		}
		if text, _, err := m.readVersion(right[0], f, short.Tag); text != "left" {
			t.Fatalf("the other version is %q: %v", text, err)
		}

		_, err = m.tryUpdate(right[0], f, "both", short.Tag, long.Tag)
		m.must(err)
		m.await("both are deleted", func() bool { return len(m.stored()) == 2 })
		m.expect(right[0], f, []byte("both"))
		_, err = m.tryUpdate(right[0], f, "late", long.Tag)
		m.wantRefusal(err, 409, api.CodeConflict, "the file is now at version 4-")
	})
}

func TestARemovalSparesAnUpdateThatItDidNotKnowOf(t *testing.T) {
	onClique(t, 6, func(t *testing.T, m *mesh) {
		f := m.putText("first", 1, 2)
		left, right := m.sides(1)
		m.split(left...)
		m.must(m.routers[left[0]].Client.VaultRemove(t.Context(), f.Capability))
		kept := m.update(right[0], f, []byte("second"))
		m.split()
		for n := range m.routers {
			m.stop(n)
			m.start(n)
		}
		m.split()

		_, err := m.get(left[0], f)
		m.wantRefusal(err, 410, api.CodeRemoved, "get --version "+kept.Tag)
		if text, _, err := m.readVersion(left[0], f, kept.Tag); text != "second" {
			t.Fatalf("the update is %q: %v", text, err)
		}
		m.must(m.routers[left[0]].Client.VaultRemove(t.Context(), f.Capability))
		m.await("it is deleted", func() bool { return len(m.stored()) == 0 })
		m.wantRefusal(m.routers[0].Client.VaultRemove(t.Context(), f.Capability), 410, api.CodeRemoved, "removed")
	})
}

func TestWritersTakeTurns(t *testing.T) {
	onClique(t, 5, func(t *testing.T, m *mesh) {
		f := m.put([]byte("first"))
		var waiting sync.WaitGroup
		var second api.VaultVersion
		var failure error
		first, err := m.routers[0].Client.VaultUpdate(t.Context(), f.Capability, midway([]byte("slow"), func() error {
			m.wantRefusal(m.routers[1].Client.VaultRemove(t.Context(), f.Capability), 429, api.CodeBusy, "under way")
			waiting.Go(func() { second, failure = m.tryUpdate(1, f, "patient") })
			time.Sleep(period)
			return io.EOF
		}))
		waiting.Wait()
		m.must(errors.Join(err, failure))
		if first.Version != 2 || second.Version != 3 || len(m.describe(f).Others) > 0 {
			t.Errorf("the writers made %+v and %+v", first, second)
		}
		m.expect(2, f, []byte("patient"))
	})
}

// A diary is a file to which users add lines. Each reads all that the vault tells them of,
// so a line that is acknowledged must stay until somebody who has read it removes the file.
type diary struct {
	m    *mesh
	file api.VaultReceipt

	mu     sync.Mutex
	count  int
	mustBe []string
}

// add has a user of a router add a line. One who is careful names the versions that were
// read. Any other does so only to merge them, and writes even if nothing could be read.
func (d *diary) add(n int, careful bool) {
	d.mu.Lock()
	d.count++
	line := fmt.Sprint("line", d.count)
	d.mu.Unlock()
	texts, err := d.m.readAll(n, d.file)
	if err != nil && careful {
		return
	}
	lines := []string{line}
	var replace []string
	for tag, text := range texts {
		lines = append(lines, strings.Fields(text)...)
		if careful || len(texts) > 1 {
			replace = append(replace, tag)
		}
	}
	slices.Sort(lines)
	v, err := d.m.tryUpdate(n, d.file, strings.Join(slices.Compact(lines), " "), replace...)
	d.m.t.Logf("router %d read %q and added %s: %s, %v", n, texts, line, v.Tag, err)
	if err == nil {
		d.mu.Lock()
		defer d.mu.Unlock()
		d.mustBe = append(d.mustBe, line)
	}
}

// addAndDie is add on a router that is cut off after so many frames of its commits.
func (d *diary) addAndDie(n int, commits int64) {
	var sent atomic.Int64
	d.m.SetTap(func(from, to int, datagram []byte) bool {
		if method, _ := vaultCall(datagram); from == n && method == rpc.VaultCommit {
			sent.Add(1)
		}
		return sent.Load() <= commits || from != n && to != n
	})
	d.add(n, true)
}

func (d *diary) remove(n int) {
	texts, err := d.m.readAll(n, d.file)
	if err != nil {
		return
	}
	d.m.must(d.m.routers[n].Client.VaultRemove(d.m.t.Context(), d.file.Capability))
	d.m.t.Logf("router %d read %q and removed the file", n, texts)
	for _, text := range texts {
		d.mustBe = slices.DeleteFunc(d.mustBe, func(line string) bool { return slices.Contains(strings.Fields(text), line) })
	}
}

// check reads every version whose tag the vault gives, in a description or an error.
func (d *diary) check() {
	described, err := d.m.routers[0].Client.VaultDescribe(d.m.t.Context(), d.file.ReadCapability)
	told := fmt.Sprintf("%+v %v", described, err)
	var lines []string
	for _, tag := range anyTag.FindAllString(told, -1) {
		text, _, _ := d.m.readVersion(0, d.file, tag) // one that was never acknowledged may be in pieces
		lines = append(lines, strings.Fields(text)...)
	}
	for _, line := range d.mustBe {
		if !slices.Contains(lines, line) {
			d.m.t.Errorf("%s was acknowledged, and is in none of: %s", line, told)
		}
	}
}

var anyTag = regexp.MustCompile(`\d+-[0-9a-f]{8}`)

func TestNoAcknowledgedUpdateIsLost(t *testing.T) {
	const routers, rounds = 6, 4
	for seed := range uint64(*seeds) {
		t.Run(fmt.Sprint("seed", seed), func(t *testing.T) {
			onClique(t, routers, func(_ *testing.T, m *mesh) {
				random := rand.New(rand.NewPCG(seed, 0))
				shares := 1 + random.IntN(3)
				d := &diary{m: m, file: m.putText("line0", 1+random.IntN(shares), shares), mustBe: []string{"line0"}}
				for round := range rounds {
					order := random.Perm(routers)
					side, a, b := order[:2+random.IntN(3)], order[0], order[routers-1]
					switch random.IntN(4) {
					case 0:
						m.split()
						d.addAndDie(a, random.Int64N(2))
					case 1:
						m.cut(side...)
						fallthrough
					case 2:
						var writers sync.WaitGroup
						writers.Go(func() { d.add(a, true) })
						writers.Go(func() { d.add(b, true) })
						writers.Wait()
					}
					m.split(side...)
					for range 3 {
						d.add(random.IntN(routers), false)
					}
					if round == rounds-1 && seed%2 == 1 {
						d.remove(a)
						d.add(b, false)
					}
				}
				m.split()
				d.check()
			})
		})
	}
}
