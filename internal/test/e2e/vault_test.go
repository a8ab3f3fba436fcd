package e2e_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
	"github.com/earshot-mesh/earshot/internal/lab/radio"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
)

// A vaultFile is a private file that a test has stored as 3 of 5.
type vaultFile struct {
	api.VaultReceipt
	t    *testing.T
	mesh *lab.Mesh
	data []byte
}

func vaultUpload(data []byte) api.VaultUpload {
	return api.VaultUpload{Body: bytes.NewReader(data), Size: int64(len(data)), Shares: 5, Need: 3}
}

// vaultPut stores data through router 0.
func vaultPut(t *testing.T, mesh *lab.Mesh, data []byte) vaultFile {
	receipt, err := clientOf(t, mesh.Routers[0]).VaultPut(t.Context(), vaultUpload(data))
	labtest.Must(t, err)
	return vaultFile{receipt, t, mesh, data}
}

func (f vaultFile) read(r *lab.Router) error {
	resp, err := clientOf(f.t, r).VaultGet(f.t.Context(), f.ReadCapability)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	got, err := io.ReadAll(resp.Body)
	if err == nil && !bytes.Equal(got, f.data) {
		f.t.Fatalf("%s read %d bytes that are not the file", r.Name, len(got))
	}
	return err
}

// vaultHolders returns the running routers with a file in their vault, and those files.
func vaultHolders(mesh *lab.Mesh) (holders []*lab.Router, paths []string) {
	for _, r := range mesh.Routers {
		if found, _ := filepath.Glob(filepath.Join(r.DataDir, "vault", "*", "*")); len(found) > 0 && r.Running() {
			holders, paths = append(holders, r), append(paths, found...)
		}
	}
	return holders, paths
}

func (f vaultFile) awaitWhole(r *lab.Router) {
	labtest.Await(f.t, "all five shares are found", func() error {
		d, err := clientOf(f.t, r).VaultDescribe(f.t.Context(), f.ReadCapability)
		whole := d.Found == 5 && d.Bears == 2
		if err == nil && !whole {
			err = fmt.Errorf("the status is %+v", d)
		}
		return err
	})
}

func TestVaultOutlivesItsHoldersAndShowsTheAirNothing(t *testing.T) {
	t.Parallel()
	// Any router may be killed, since all hear each other. The last holds no share.
	const routers = 9
	var edges [][2]int
	for a := range routers {
		for b := range a {
			edges = append(edges, [2]int{a, b})
		}
	}
	mesh := labtest.Start(t, lab.Config{
		Topology: labtest.Edges(t, 0.05, edges...), Monitors: true,
		Flags: []string{"--period", "2s"}, RouterFlags: map[int][]string{routers - 1: {"--vault-quota", "0"}},
	})
	reader := mesh.Routers[routers-1]
	var capture []byte
	tap := mesh.Radio.Add(radio.Rule{Observe: func(f radio.Frame) {
		if f.Listener == f.To || f.To == radio.Group {
			capture = append(capture, f.Data...)
		}
	}})
	public := publish(t, mesh.Routers[0], "public", chunk)
	fetch(t, reader, public)
	f := vaultPut(t, mesh, nodetest.Bytes(1, 200_000))
	secrets := [][]byte{f.data}
	keepShares := func() []*lab.Router {
		holders, paths := vaultHolders(mesh)
		if len(holders) != 5 || len(paths) != 5 {
			t.Fatalf("want a share on each of five routers, not %v", paths)
		}
		for _, path := range paths {
			share, err := os.ReadFile(path)
			labtest.Must(t, err)
			secrets = append(secrets, share)
		}
		return holders
	}

	// The publisher goes, with as many others as make two holders.
	first := keepShares()
	mesh.Routers[0].Kill()
	for holders, _ := vaultHolders(mesh); len(holders) > 3; holders = holders[1:] {
		holders[0].Kill()
	}
	labtest.Must(t, f.read(reader))
	f.awaitWhole(reader)

	// Two more go, so that the reader must use both rebuilt shares.
	holders := keepShares()
	veterans := slices.DeleteFunc(holders, func(r *lab.Router) bool { return !slices.Contains(first, r) })
	for _, r := range mesh.Routers[:routers-1] {
		if now, _ := vaultHolders(mesh); !slices.Contains(now, r) || slices.Contains(veterans[:2], r) {
			r.Kill() // and none is left to repair onto
		}
	}
	labtest.Must(t, f.read(reader))
	veterans[2].Kill()
	wantRefusal(t, f.read(reader), http.StatusServiceUnavailable, "found 2 of the file's 5, and it needs 3")

	tap.Remove()
	if !showsAnyOf(capture, public.data) {
		t.Error("the capture does not even show a public file")
	}
	if showsAnyOf(capture, secrets...) || len(capture) < 3*len(f.data) {
		t.Errorf("the %d bytes on the air are too few, or show the plaintext or a share", len(capture))
	}
	for _, r := range mesh.Routers {
		if log := r.Log(); strings.Contains(log, f.Capability[11:]) || strings.Contains(log, f.ReadCapability[11:]) {
			t.Errorf("%s logged a capability", r.Name)
		}
	}
}

// showsAnyOf reports whether capture has any 31 bytes in a row of any of the texts.
func showsAnyOf(capture []byte, texts ...[]byte) bool {
	const window = 16
	pieces := map[[window]byte]bool{}
	for _, text := range texts {
		for ; len(text) >= window; text = text[window:] {
			pieces[[window]byte(text)] = true
		}
	}
	for ; len(capture) >= window; capture = capture[1:] {
		if pieces[[window]byte(capture)] {
			return true
		}
	}
	return false
}

func TestVaultSharesFollowReadsAndUpdates(t *testing.T) {
	t.Parallel()
	mesh := labtest.Start(t, lab.Config{Topology: labtest.Topology(t, "line:12", 0.05), Flags: []string{"--period", "500ms"}})
	f, far := vaultPut(t, mesh, nodetest.Bytes(2, 4000)), mesh.Routers[11]
	isFar := func(r *lab.Router) bool { return r.Index >= 9 }
	if holders, paths := vaultHolders(mesh); slices.ContainsFunc(holders, isFar) {
		t.Fatalf("a share is at the far end before any read: %v", paths)
	}
	labtest.Await(t, "reads have drawn shares to the far end", func() error {
		labtest.Must(t, f.read(far))
		if holders, paths := vaultHolders(mesh); !slices.ContainsFunc(holders, isFar) {
			return fmt.Errorf("the shares are %v", paths)
		}
		return nil
	})
	labtest.Await(t, "updates have drawn them back", func() error {
		_, err := clientOf(t, mesh.Routers[0]).VaultUpdate(t.Context(), f.Capability, vaultUpload(f.data))
		labtest.Must(t, err)
		if holders, paths := vaultHolders(mesh); slices.ContainsFunc(holders, isFar) {
			return fmt.Errorf("the shares are %v", paths)
		}
		return nil
	})
	// While updates go on, the steward is always moving the spares of the last one.
	labtest.Await(t, "the surplus copies have gone", func() error {
		if holders, paths := vaultHolders(mesh); len(holders) > 5 || slices.ContainsFunc(holders, isFar) {
			return fmt.Errorf("the shares are %v", paths)
		}
		return nil
	})
	labtest.Must(t, f.read(far))
}

func TestVaultPutThatIsCutOffLeavesNothing(t *testing.T) {
	t.Parallel()
	mesh := labtest.Start(t, lab.Config{Topology: labtest.Topology(t, "grid:3x2", 0.1)})
	ctx, hangUp := context.WithCancel(t.Context())
	body, feed := io.Pipe()
	failed := make(chan error)
	client := clientOf(t, mesh.Routers[0])
	go func() {
		_, err := client.VaultPut(ctx, api.VaultUpload{Body: body, Size: 1 << 20})
		failed <- err
	}()
	_, err := feed.Write(make([]byte, 1<<19))
	labtest.Must(t, err)
	awaitFiles := func(what string, n int) {
		labtest.Await(t, what, func() error {
			if _, paths := vaultHolders(mesh); len(paths) != n {
				return fmt.Errorf("there are %v", paths)
			}
			return nil
		})
	}
	awaitFiles("five shares are arriving", 5)
	hangUp()
	feed.CloseWithError(ctx.Err())
	if <-failed == nil {
		t.Error("half a file was accepted")
	}
	awaitFiles("they are gone", 0)

	// The client must hear why, although it is still sending.
	_, err = client.VaultPut(t.Context(), api.VaultUpload{Body: bytes.NewReader(make([]byte, 8<<20)), Size: 8 << 20, Shares: 7})
	wantRefusal(t, err, http.StatusInsufficientStorage, "7 shares need a router each")
}
