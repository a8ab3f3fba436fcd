package backup

import (
	"bytes"
	"cmp"
	"crypto/ed25519"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/earshot-mesh/earshot/internal/base/durable"
	"github.com/earshot-mesh/earshot/internal/mesh/identity"
	"github.com/earshot-mesh/earshot/internal/service/blocklist"
)

// Errors from Install, after which nothing has changed.
var (
	ErrRunning = errors.New("a daemon is running")
	ErrInUse   = errors.New("this machine is set up already")
)

// A Target is the machine on which a backup is installed.
type Target struct {
	StateDir   string
	ConfigFile string
	// Config is the text that ConfigFile is to have.
	Config []byte
	// Replace lets the backup take the place of the machine's own identity and settings.
	Replace bool
}

// Install makes a machine the router of the backup at path, whose header Check returned.
// It returns where it has kept the files that it replaced.
//
// Each file is replaced whole, and the identity comes last. So after a power cut the
// machine is still the router that it was, or is the new one with all that it needs, and
// the same Install can be run again.
func Install(path string, h Header, to Target) (kept []string, _ error) {
	if err := durable.MkdirAll(to.StateDir); err != nil {
		return nil, err
	}
	unlock, err := lockState(to.StateDir)
	if err != nil {
		return nil, err
	}
	defer unlock()
	in := &installation{backup: path, header: h, to: to}
	if err := in.checkFree(); err != nil {
		return nil, err
	}
	for _, step := range in.steps() {
		if err := step(); err != nil {
			return in.kept, fmt.Errorf("%w; the restore is not complete, so mend that and run it again", err)
		}
	}
	return in.kept, nil
}

// An installation is one run of Install.
type installation struct {
	backup string
	header Header
	to     Target

	// sameRouter is set if the machine has the backup's identity already.
	sameRouter bool
	blocks     []blocklist.Entry
	kept       []string
}

func (in *installation) path(name string) string { return filepath.Join(in.to.StateDir, name) }

// checkFree returns an ErrInUse if something would be replaced without consent.
func (in *installation) checkFree() error {
	key, keyErr := readIfThere(in.path(keyFile))
	spare, spareErr := readIfThere(in.path(spareFile))
	config, configErr := readIfThere(in.to.ConfigFile)
	_, notPending := os.Stat(in.path(pendingFile))
	_, noFolder := os.Stat(filepath.Dir(in.to.ConfigFile))
	if err := cmp.Or(keyErr, spareErr, configErr, noFolder); err != nil {
		return err
	}
	seed, _ := hex.DecodeString(strings.TrimSpace(cmp.Or(string(key), string(spare)))) // a damaged key is described as one
	in.sameRouter = bytes.Equal(seed, in.header.Seed)

	var inUse []string
	resumed := in.sameRouter && notPending == nil
	switch {
	case resumed || len(key)+len(spare) == 0:
	case len(seed) != ed25519.SeedSize:
		inUse = append(inUse, "has an identity in "+in.to.StateDir)
	default:
		public := ed25519.NewKeyFromSeed(seed).Public().(ed25519.PublicKey)
		inUse = append(inUse, fmt.Sprintf("is router %v", identity.RouterID(public)))
	}
	if len(config) > 0 && !bytes.Equal(config, in.to.Config) {
		inUse = append(inUse, "has other settings in "+in.to.ConfigFile)
	}
	if len(inUse) > 0 && !in.to.Replace {
		return fmt.Errorf("%w: it %s", ErrInUse, strings.Join(inUse, ", and "))
	}
	return nil
}

func (in *installation) steps() []func() error {
	put := func(path string, data []byte) func() error { return func() error { return in.put(path, data) } }
	seed := fmt.Appendf(nil, "%x\n", in.header.Seed)
	return []func() error{
		in.listPending,
		in.addBlocks,
		put(in.to.ConfigFile, in.to.Config),
		put(in.path(identity.TokenFile), []byte(in.header.Token+"\n")),
		put(in.path(keyFile), seed),
		put(in.path(spareFile), seed),
	}
}

// listPending leaves the names and pins for the daemon, and notes the blocks.
func (in *installation) listPending() error {
	h := in.header
	h.Seed, h.Token, h.Settings = nil, "", nil
	err := durable.Replace(in.path(pendingFile), func(out io.Writer) error {
		w := newWriter(out, h)
		again, err := scan(in.backup, func(e entry) error {
			if e.Block == nil {
				w.add(e)
			} else {
				in.blocks = append(in.blocks, *e.Block)
			}
			return nil
		})
		if err == nil && !again.Public.Equal(h.Public) {
			err = fmt.Errorf("%s changed while it was read", in.backup)
		}
		return cmp.Or(err, w.close())
	})
	if err != nil {
		return err
	}
	return in.giveToDaemon(in.path(pendingFile))
}

// addBlocks adds to the machine's own blocks. If it is the backup's router, and still has
// its list, that list is the later one and stands.
func (in *installation) addBlocks() error {
	path := in.path(blocksFile)
	_, missing := os.Stat(path)
	list, damaged := blocklist.Open(path)
	stands := in.sameRouter && missing == nil && damaged == nil
	if stands || len(in.blocks) == 0 {
		return nil
	}
	all, seen := []blocklist.Entry{}, map[string]bool{}
	for _, block := range append(list.Entries(), in.blocks...) {
		key := cmp.Or(block.Name, fmt.Sprint("/", block.IDs)) // no name starts with a slash
		if !seen[key] {
			all = append(all, block)
		}
		seen[key] = true
	}
	text, _ := json.MarshalIndent(all, "", "\t") // strings and ids always encode
	return in.put(path, append(text, '\n'))
}

// put replaces a file, once what it had is safe under another name.
func (in *installation) put(path string, data []byte) error {
	old, err := readIfThere(path)
	if err != nil {
		return err
	}
	if len(old) > 0 && !bytes.Equal(old, data) {
		if err := in.keep(filepath.Base(path), old); err != nil {
			return err
		}
	}
	if err := durable.Write(path, data); err != nil {
		return err
	}
	return in.giveToDaemon(path)
}

// keep saves what a file had, and never over what an earlier restore has saved.
func (in *installation) keep(name string, data []byte) error {
	for n := 1; ; n++ {
		path := in.path(fmt.Sprintf("%s.before-restore-%d", name, n))
		there, err := readIfThere(path)
		if err != nil {
			return err
		}
		if there == nil || bytes.Equal(there, data) {
			in.kept = append(in.kept, path)
			return durable.Write(path, data)
		}
	}
}

// giveToDaemon gives a file to the state folder's owner. Root may run a restore for a
// daemon that has a user of its own.
func (in *installation) giveToDaemon(path string) error {
	info, err := os.Stat(in.to.StateDir)
	if err != nil {
		return err
	}
	owner := info.Sys().(*syscall.Stat_t)
	if os.Geteuid() != 0 || owner.Uid == 0 {
		return nil
	}
	if err := os.Chown(path, int(owner.Uid), int(owner.Gid)); err != nil {
		return err
	}
	return durable.Sync(path)
}
