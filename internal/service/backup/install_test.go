package backup

import (
	"bytes"
	"crypto/ed25519"
	"errors"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/mesh/identity"
	"github.com/earshot-mesh/earshot/internal/service/blocklist"
	"github.com/earshot-mesh/earshot/internal/service/library/names"
)

var testKey = ed25519.NewKeyFromSeed(bytes.Repeat([]byte{7}, ed25519.SeedSize))

func testHeader() Header {
	return Header{Name: "roof", Public: testKey.Public().(ed25519.PublicKey), Seed: testKey.Seed(), Token: "a token that is long enough"}
}

func published(name string, key ed25519.PrivateKey) entry {
	r := directory.Record{Key: names.KeyPrefix + name, File: content.ID{1}, Size: 1, Version: 1}
	return entry{Published: r.Sign(key)}
}

func encode(h Header, entries ...entry) []byte {
	var b bytes.Buffer
	w := newWriter(&b, h)
	for _, e := range entries {
		w.add(e)
	}
	_ = w.close() // a Buffer takes all
	return b.Bytes()
}

func sample() []byte {
	return encode(testHeader(), published("lessons/1.pdf", testKey), entry{PinnedName: "map"}, entry{Block: &blocklist.Entry{Name: "spam"}})
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestEveryCutAndEveryFlippedBitIsNoticed(t *testing.T) {
	whole := sample()
	if _, counts, err := Check(bytes.NewReader(whole)); err != nil || counts != (Counts{1, 1, 1}) {
		t.Fatalf("got %+v, %v", counts, err)
	}
	for at := range whole {
		if _, _, err := Check(bytes.NewReader(whole[:at])); !errors.Is(err, ErrCutShort) {
			t.Fatalf("the first %d bytes gave %v", at, err)
		}
		flipped := bytes.Clone(whole)
		flipped[at] ^= 1 << (at % 8)
		if _, _, err := Check(bytes.NewReader(flipped)); err == nil {
			t.Fatalf("damage to byte %d passed", at)
		}
	}
}

func TestWhatIsNoBackupIsRefused(t *testing.T) {
	otherKey := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	with := func(change func(*Header)) []byte {
		h := testHeader()
		change(&h)
		return encode(h)
	}
	for name, c := range map[string]struct {
		file []byte
		want error
	}{
		"another kind of file":   {[]byte("\x1f\x8b\x08 and so on, for a while"), ErrForeign},
		"a later format":         {bytes.Replace(sample(), []byte(" 1\n"), []byte(" 2\n"), 1), ErrNewer},
		"Windows line ends":      {bytes.ReplaceAll(sample(), []byte("\n"), []byte("\r\n")), ErrDamaged},
		"two in one":             {append(sample(), sample()...), ErrDamaged},
		"an endless line":        {append([]byte(firstLine), make([]byte, 2*maxLine)...), ErrDamaged},
		"no key":                 {with(func(h *Header) { h.Seed = nil }), ErrDamaged},
		"another's key":          {with(func(h *Header) { h.Seed = otherKey.Seed() }), ErrDamaged},
		"a short token":          {with(func(h *Header) { h.Token = "short" }), ErrDamaged},
		"another router's name":  {encode(testHeader(), published("a", otherKey)), ErrDamaged},
		"a name like a path":     {encode(testHeader(), published("../../etc/passwd", testKey)), ErrDamaged},
		"a pin like a path":      {encode(testHeader(), entry{PinnedName: "/etc/passwd"}), ErrDamaged},
		"a block of nothing":     {encode(testHeader(), entry{Block: &blocklist.Entry{}}), ErrDamaged},
		"an entry with no field": {encode(testHeader(), entry{}), ErrDamaged},
		"too many blocks":        {encode(testHeader(), slices.Repeat([]entry{{Block: &blocklist.Entry{Name: "a"}}}, maxBlocks+1)...), ErrDamaged},
	} {
		if _, _, err := Check(bytes.NewReader(c.file)); !errors.Is(err, c.want) {
			t.Errorf("%s gave %v", name, err)
		}
	}

	r, err := newReader(bytes.NewReader(sample()))
	must(t, err)
	r.size = MaxSize
	w := newWriter(io.Discard, testHeader())
	w.size = MaxSize
	for _, err := range []error{r.each(func(entry) error { return nil }), w.close()} {
		if !errors.Is(err, ErrTooLarge) {
			t.Errorf("a backup past the limit gave %v", err)
		}
	}
}

// usedMachine returns a backup, and a machine with an identity, settings and a block.
func usedMachine(t *testing.T) (path string, to Target, own identity.Identity) {
	t.Helper()
	dir := t.TempDir()
	path, to = filepath.Join(t.TempDir(), "backup"), Target{StateDir: dir, ConfigFile: filepath.Join(dir, "config"), Config: []byte("new settings")}
	own, err := identity.Load(dir)
	must(t, errors.Join(err, os.WriteFile(path, sample(), 0o600), os.WriteFile(to.ConfigFile, []byte("own settings"), 0o644),
		os.WriteFile(filepath.Join(dir, blocksFile), []byte(`[{"name": "own"}]`), 0o600)))
	return path, to, own
}

func contents(t *testing.T, dir string) map[string]string {
	t.Helper()
	entries, err := os.ReadDir(dir)
	must(t, err)
	files := map[string]string{}
	for _, e := range entries {
		text, err := os.ReadFile(filepath.Join(dir, e.Name()))
		must(t, err)
		files[e.Name()] = string(text)
	}
	return files
}

func TestAMachineInUseIsLeftAlone(t *testing.T) {
	path, to, own := usedMachine(t)
	before := contents(t, to.StateDir)
	_, err := Install(path, testHeader(), to)
	if !errors.Is(err, ErrInUse) || !strings.Contains(err.Error(), own.ID.String()) || !strings.Contains(err.Error(), to.ConfigFile) {
		t.Errorf("got %v", err)
	}
	unlock, err := lockState(to.StateDir)
	must(t, err)
	defer unlock()
	to.Replace = true
	if _, err := Install(path, testHeader(), to); !errors.Is(err, ErrRunning) {
		t.Errorf("with a daemon, got %v", err)
	}
	if after := contents(t, to.StateDir); !maps.Equal(before, after) {
		t.Errorf("the folder now has %v", slices.Collect(maps.Keys(after)))
	}
}

func TestAnInstallSurvivesAPowerCutAtEachStep(t *testing.T) {
	for done := range len(new(installation).steps()) + 1 {
		path, to, own := usedMachine(t)
		to.Replace = true
		before := contents(t, to.StateDir)
		in := &installation{backup: path, header: testHeader(), to: to}
		must(t, in.checkFree())
		for _, step := range in.steps()[:done] {
			must(t, step())
		}
		must(t, os.WriteFile(filepath.Join(to.StateDir, keyFile+".new"), []byte("half a"), 0o600))

		// The daemon starts by itself when the power is back.
		booted, err := identity.Load(to.StateDir)
		must(t, err)
		files := contents(t, to.StateDir)
		whole := booted.Key.Equal(testKey) && booted.Token == testHeader().Token && files["config"] == "new settings" && files[pendingFile] != ""
		if booted.ID != own.ID && !whole {
			t.Errorf("after %d steps, the machine is neither router", done)
		}

		_, err = Install(path, testHeader(), to)
		must(t, err)
		restored, err := identity.Load(to.StateDir)
		must(t, err)
		blocks, err := blocklist.Open(filepath.Join(to.StateDir, blocksFile))
		must(t, err)
		files = contents(t, to.StateDir)
		if !restored.Key.Equal(testKey) || restored.Token != testHeader().Token || len(blocks.Entries()) != 2 || files["config"] != "new settings" {
			t.Errorf("after %d steps and another run, the machine is router %v with the blocks %v", done, restored.ID, blocks.Entries())
		}
		for name, text := range before {
			if files[name+".before-restore-1"] != text && files[name+".old"] != text {
				t.Errorf("after %d steps and another run, the machine's own %s is lost", done, name)
			}
		}
		if strings.Contains(files[pendingFile], testHeader().Token) {
			t.Error("the list of what is pending has a secret")
		}
	}
}
