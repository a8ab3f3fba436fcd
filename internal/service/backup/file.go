// Package backup lets a new machine take the place of a dead router.
//
// A [Saver] writes what the router is as one file: its secrets, settings, names, pins and
// blocks, but none of its files. A restore has two halves. [Install] runs while no daemon
// does, puts the secrets, settings and blocks in place, and leaves a list of the rest. The
// next daemon's [Restorer] then works through that list with the mesh.
//
// Nothing in a backup says where anything is written.
package backup

import (
	"bufio"
	"bytes"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"hash"
	"io"
	"strings"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/mesh/identity"
	"github.com/earshot-mesh/earshot/internal/service/blocklist"
	"github.com/earshot-mesh/earshot/internal/service/library/names"
	"github.com/earshot-mesh/earshot/internal/service/webcache/index"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A backup is lines of text, so that it is never held whole in memory: firstLine, a Header
// and any number of entries as JSON, and the SHA-256 of all those lines.
const (
	magic     = "earshot backup "
	firstLine = magic + "1\n"
	sumPrefix = "sha256 "
)

// Limits.
const (
	// MaxSize is the size of the largest backup, which is about 800,000 names.
	MaxSize   = 256 << 20
	maxLine   = 512 << 10
	maxBlocks = 4096
)

// Errors from reading a backup.
var (
	ErrForeign  = errors.New("it is not a file that `earshot backup` wrote")
	ErrNewer    = errors.New("it is from a newer release: upgrade Earshot on this machine")
	ErrDamaged  = errors.New("it is damaged")
	ErrCutShort = errors.New("it is cut short")
	ErrTooLarge = fmt.Errorf("it is larger than a backup can be, which is %d MiB", MaxSize>>20)
)

// A Header is all of a backup but its lists.
type Header struct {
	Name string    `json:"name"`
	Made time.Time `json:"made"`
	// Routers is how many the mesh had.
	Routers int               `json:"routers"`
	Public  ed25519.PublicKey `json:"public_key"`
	// Withdrawals is the router's own signed list of them.
	Withdrawals []byte `json:"withdrawals,omitempty"`

	// The rest is secret, and is left out of the list that a Restorer works through.
	Seed     []byte              `json:"identity_key,omitempty"`
	Token    string              `json:"admin_token,omitempty"`
	Settings map[string][]string `json:"settings,omitempty"`
}

// Router returns the id of the router that was backed up.
func (h Header) Router() sublayer.RouterID { return identity.RouterID(h.Public) }

// An entry has one of its fields.
type entry struct {
	// Published is the router's own record of a name, which may be a removal.
	Published  directory.Signed `json:"published,omitempty"`
	PinnedURL  directory.Signed `json:"pinned_url,omitempty"`
	PinnedName string           `json:"pinned_name,omitempty"`
	PinnedID   content.ID       `json:"pinned_id,omitzero"`
	Block      *blocklist.Entry `json:"block,omitempty"`
	// Later is a name that the mesh knew as this router's, though the backup did not.
	Later string `json:"later,omitempty"`
}

// Counts are how many of each thing a backup has.
type Counts struct {
	Names  int `json:"names"`
	Pins   int `json:"pins"`
	Blocks int `json:"blocks"`
}

// add checks an entry, and counts it. Signatures wait until a record is used.
func (c *Counts) add(e entry, owner ed25519.PublicKey) error {
	switch {
	case e.Published != nil:
		r, err := e.Published.Decode()
		if err != nil || !r.Signer.Equal(owner) || !isNameKey(r.Key) {
			return errors.New("this is no record of one of the router's names")
		}
		if !r.Withdrawn {
			c.Names++
		}
	case e.Later != "":
		c.Names++
		return names.Check(e.Later)
	case e.PinnedURL != nil:
		c.Pins++
		_, err := index.Decode(e.PinnedURL)
		return err
	case e.PinnedName != "":
		c.Pins++
		return names.Check(e.PinnedName)
	case e.PinnedID != content.ID{}:
		c.Pins++
	case e.Block == nil:
		return errors.New("this is no name, pin or block")
	case c.Blocks == maxBlocks:
		return fmt.Errorf("a router has at most %d blocks", maxBlocks)
	default:
		c.Blocks++
		return checkBlock(*e.Block)
	}
	return nil
}

func checkBlock(b blocklist.Entry) error {
	const maxVersions = 8
	if len(b.IDs) > maxVersions {
		return fmt.Errorf("a block has at most %d files", maxVersions)
	}
	if b.Name == "" && len(b.IDs) == 1 {
		return nil
	}
	return names.Check(b.Name)
}

func isNameKey(key string) bool {
	name, _ := names.FromKey(key)
	valid, err := names.Key(name)
	return err == nil && valid == key
}

// A writer writes a backup. It keeps its first error for close to return.
type writer struct {
	out  io.Writer
	sum  hash.Hash
	size int
	err  error
}

func newWriter(out io.Writer, h Header) *writer {
	w := &writer{out: out, sum: sha256.New()}
	w.write([]byte(firstLine))
	w.add(h)
	return w
}

// add writes a line, and reports whether all is well so far.
func (w *writer) add(v any) bool {
	line, _ := json.Marshal(v) // headers and entries always encode
	w.write(append(line, '\n'))
	return w.err == nil
}

func (w *writer) write(line []byte) {
	w.size += len(line)
	switch {
	case w.err != nil:
	case w.size > MaxSize || len(line) > maxLine:
		w.err = ErrTooLarge
	default:
		w.sum.Write(line)
		_, w.err = w.out.Write(line)
	}
}

func (w *writer) close() error {
	w.write(lastLine(w.sum))
	return w.err
}

func lastLine(sum hash.Hash) []byte { return fmt.Appendf(nil, "%s%x\n", sumPrefix, sum.Sum(nil)) }

// A reader reads a backup. Only when each has returned nil is it known to be whole.
type reader struct {
	header Header
	counts Counts

	in          *bufio.Reader
	sum         hash.Hash
	size, lines int
}

func newReader(in io.Reader) (*reader, error) {
	r := &reader{in: bufio.NewReaderSize(in, maxLine), sum: sha256.New()}
	start, err := r.in.Peek(len(firstLine))
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return nil, err
	case strings.HasPrefix(firstLine, string(start)): // if it is only a part, the next step says so
	case !bytes.HasPrefix(start, []byte(magic)):
		return nil, ErrForeign
	case bytes.HasSuffix(start, []byte("\r")):
		return nil, fmt.Errorf("%w: its line ends were changed, so copy it again as a binary file", ErrDamaged)
	default:
		return nil, ErrNewer
	}
	if _, err := r.line(); err != nil {
		return nil, err
	}
	line, err := r.line()
	if err != nil {
		return nil, err
	}
	// The decoder's error could quote a secret.
	if json.Unmarshal(line, &r.header) != nil || len(r.header.Public) != ed25519.PublicKeySize {
		return nil, r.damaged(errors.New("this does not describe a router"))
	}
	return r, nil
}

// line returns the next line, which is valid until the next call.
func (r *reader) line() ([]byte, error) {
	line, err := r.in.ReadSlice('\n')
	r.size += len(line)
	r.lines++
	switch {
	case r.size > MaxSize:
		return nil, ErrTooLarge
	case errors.Is(err, io.EOF):
		return nil, ErrCutShort
	case errors.Is(err, bufio.ErrBufferFull):
		return nil, r.damaged(errors.New("it is too long"))
	}
	if !bytes.HasPrefix(line, []byte(sumPrefix)) {
		r.sum.Write(line)
	}
	return line, err
}

func (r *reader) damaged(why error) error {
	return fmt.Errorf("%w: line %d: %w", ErrDamaged, r.lines, why)
}

// each calls visit with every entry, and then checks the sum.
func (r *reader) each(visit func(entry) error) error {
	for {
		line, err := r.line()
		if err != nil {
			return err
		}
		if bytes.HasPrefix(line, []byte(sumPrefix)) {
			return r.end(line)
		}
		var e entry
		if err := json.Unmarshal(line, &e); err != nil {
			return r.damaged(err)
		}
		if err := r.counts.add(e, r.header.Public); err != nil {
			return r.damaged(err)
		}
		if err := visit(e); err != nil {
			return err
		}
	}
}

func (r *reader) end(line []byte) error {
	if !bytes.Equal(line, lastLine(r.sum)) {
		return fmt.Errorf("%w: its checksum does not match", ErrDamaged)
	}
	_, err := r.in.ReadByte()
	switch {
	case err == nil:
		return fmt.Errorf("%w: it goes on after its end", ErrDamaged)
	case errors.Is(err, io.EOF):
		return nil
	}
	return err
}

// ReadHeader returns what a backup says of its router, and does not check the rest.
func ReadHeader(in io.Reader) (Header, error) {
	r, err := newReader(in)
	if err != nil {
		return Header{}, err
	}
	return r.header, nil
}

// Check reads all of a backup, and says what it has.
func Check(in io.Reader) (Header, Counts, error) {
	r, err := newReader(in)
	if err != nil {
		return Header{}, Counts{}, err
	}
	if err := r.each(func(entry) error { return nil }); err != nil {
		return Header{}, Counts{}, err
	}
	h := r.header
	hasKey := len(h.Seed) == ed25519.SeedSize && h.Public.Equal(ed25519.NewKeyFromSeed(h.Seed).Public())
	if !hasKey || !isToken(h.Token) {
		return Header{}, Counts{}, fmt.Errorf("%w: it lacks the router's key or token", ErrDamaged)
	}
	return h, r.counts, nil
}

// isToken reports whether a daemon would start with a token.
func isToken(token string) bool {
	const shortest, longest = 16, 4095
	return len(token) >= shortest && len(token) <= longest && token == strings.TrimSpace(token) && !strings.Contains(token, "\x00")
}
