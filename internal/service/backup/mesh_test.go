package backup_test

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/cbor"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/service/backup"
	"github.com/earshot-mesh/earshot/internal/service/webcache/index"
	"github.com/earshot-mesh/earshot/internal/test/meshtest"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
	"github.com/earshot-mesh/earshot/meshcache"
)

// A story is a line of routers, the first of which is backed up and replaced.
type story struct {
	*nodetest.Mesh
	t       *testing.T
	routers []*nodetest.Router
	backup  string
	dir     string // the new machine's
}

func tell(t *testing.T, routers int, test func(*story)) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		s := &story{Mesh: nodetest.New(t, "--period", "2s"), t: t, backup: filepath.Join(t.TempDir(), "backup"), dir: t.TempDir()}
		s.routers = s.StartGrid(routers, 1, 1)
		test(s)
	})
}

func (s *story) must(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

func (s *story) call(router int, method, path string) {
	s.t.Helper()
	s.must(s.routers[router].Client.Call(s.t.Context(), method, path, nil))
}

func (s *story) save() backup.Counts {
	s.t.Helper()
	resp, err := s.routers[0].Client.Backup(s.t.Context())
	s.must(err)
	defer resp.Body.Close()
	var saved bytes.Buffer
	_, counts, err := backup.Check(io.TeeReader(resp.Body, &saved))
	s.must(errors.Join(err, os.WriteFile(s.backup, saved.Bytes(), 0o600)))
	return counts
}

// replace kills the first router, and starts its backup on a machine with an empty disk.
func (s *story) replace() {
	s.t.Helper()
	time.Sleep(5 * time.Second)
	s.routers[0].Stop()
	time.Sleep(time.Minute)
	saved, err := os.ReadFile(s.backup)
	s.must(err)
	h, _, err := backup.Check(bytes.NewReader(saved))
	s.must(err)
	_, err = backup.Install(s.backup, h, backup.Target{StateDir: s.dir, ConfigFile: filepath.Join(s.dir, "config")})
	s.must(err)
	s.restart()
}

func (s *story) restart() {
	s.routers[0].Stop()
	s.routers[0] = s.Start(0, "--data-dir", s.dir)
}

func (s *story) await(state string) (r api.Restore) {
	s.t.Helper()
	meshtest.Await(s.t, 2*time.Minute, "the restore is "+state, func() bool {
		var err error
		r, err = api.Get[api.Restore](s.t.Context(), s.routers[0].Client, api.RestoreRoute)
		s.must(err)
		return r.State == state
	})
	return r
}

func (s *story) retry(republish bool) {
	s.t.Helper()
	_, err := s.routers[0].Client.RetryRestore(s.t.Context(), republish)
	s.must(err)
}

// share publishes a file on the first router, and has the second keep it.
func (s *story) share(name string, data []byte) api.File {
	s.t.Helper()
	f := s.routers[0].Publish(name, data)
	s.call(1, http.MethodPut, "/api/v1/pins/files/"+name)
	return f
}

func (s *story) wantPinned(files ...api.File) {
	s.t.Helper()
	for _, f := range files {
		if c, err := s.routers[0].Store.Get(f.ID); err != nil || !c.Pinned || !c.Complete {
			s.t.Errorf("the copy of %s is %+v: %v", f.Name, c, err)
		}
	}
}

func TestANewMachineTakesADeadRoutersPlace(t *testing.T) {
	tell(t, 3, func(s *story) {
		ctx, old := s.t.Context(), s.routers[0]
		kept := s.share("kept", nodetest.Bytes(1, 200_000))
		s.share("updated", []byte("old"))
		s.share("removed", []byte("removed"))
		s.share("withdrawn", []byte("withdrawn"))
		s.call(0, http.MethodPut, api.WithdrawalsRoute+"/files/withdrawn")
		byName, byID := s.routers[2].Publish("theirs", []byte("theirs")), s.routers[2].Publish("by id", []byte("by id"))
		s.call(0, http.MethodPut, "/api/v1/pins/files/theirs")
		s.call(0, http.MethodPut, "/api/v1/pins/content/"+byID.ID.String())
		s.call(0, http.MethodPut, api.BlocksRoute+"/files/spam")
		if counts := s.save(); counts != (backup.Counts{Names: 3, Pins: 2, Blocks: 1}) {
			s.t.Errorf("the backup has %+v", counts)
		}
		updated, later := s.share("updated", []byte("new")), s.share("later", []byte("later"))
		s.call(0, http.MethodDelete, "/files/removed")
		removal, err := old.Store.Record("name/removed")
		s.must(err)

		// The mesh is out of reach at first.
		s.Join(0, 1, 0)
		s.replace()
		s.await(api.RestoreWaiting)
		if lists, _ := filepath.Glob(filepath.Join(s.dir, "withdrawals", "*")); len(lists) != 1 {
			s.t.Errorf("the lists of withdrawals are %v", lists)
		}
		// The dead router may have been the removal's only keeper.
		_, err = s.routers[1].Directory.Put(ctx, removal.Body)
		s.must(err)
		time.Sleep(5 * time.Second)
		s.Join(0, 1, 1)
		if r := s.await(api.RestoreDone); r.Restored != 5 || r.Removed != 1 {
			s.t.Errorf("the report is %+v", r)
		}
		s.restart()
		s.AwaitMaps()

		s.wantPinned(kept, updated, later, byName, byID)
		replaced := s.routers[0]
		if replaced.ID() != old.ID() || replaced.Client.Token != old.Client.Token || len(replaced.Blocklist.Entries()) != 1 {
			s.t.Errorf("the new machine is router %v, with the blocks %v", replaced.ID(), replaced.Blocklist.Entries())
		}
		for _, r := range s.routers {
			r.Expect("/files/updated", []byte("new"))
			for _, name := range []string{"removed", "withdrawn"} {
				if _, err := r.Get("/files/" + name); api.CodeOf(err) != api.CodeUnknownName {
					s.t.Errorf("the name %s is back: %v", name, err)
				}
			}
		}
		if f := replaced.Publish("updated", []byte("newer")); f.Version != 3 {
			s.t.Errorf("the next version is %+v", f)
		}
		s.call(0, http.MethodDelete, "/files/later")
		if _, err := s.routers[2].Client.Publish(ctx, "kept", bytes.NewReader(nil), 0); api.CodeOf(err) != api.CodeNameTaken {
			s.t.Errorf("another router took a name: %v", err)
		}
	})
}

func TestWhatIsMissingComesWhenItsHolderDoes(t *testing.T) {
	tell(t, 3, func(s *story) {
		page := s.routers[2].Publish("page", []byte("page"))
		s.call(0, http.MethodPut, "/api/v1/pins/content/"+page.ID.String())
		// An own record under a URL's key is what pins the URL.
		const url = "http://example.org/page"
		r := directory.Record{Key: index.Key(url), File: page.ID, Size: page.Size, Version: 1,
			Web: cbor.Encode(index.Response{URL: []byte(url), Status: http.StatusOK, Fields: index.Header{"Server": {"test"}}})}
		s.must(s.routers[0].Store.PutRecord(meshcache.Record{Key: r.Key, File: r.File, Own: true, Body: r.Sign(s.routers[2].Identity.Key)}))
		s.save()
		s.must(s.routers[1].Store.Sync())
		if err := s.routers[1].Pins.Discard(page.ID); !errors.Is(err, meshcache.ErrNotHeld) {
			s.must(err)
		}
		s.routers[2].Stop()
		s.replace()

		report := s.await(api.RestoreIncomplete)
		if !slices.ContainsFunc(report.List, func(m api.Missing) bool { return m.What == url && m.Cause == api.CauseNoCopy }) || report.Missing != 2 {
			s.t.Fatalf("the report is %+v", report)
		}
		if counts := s.save(); counts.Pins != 2 {
			s.t.Errorf("a backup made meanwhile has %+v", counts)
		}
		s.restart()
		s.Start(2)
		s.await(api.RestoreDone)
		s.wantPinned(page)
		if pins, err := api.Get[[]api.WebPin](s.t.Context(), s.routers[0].Client, api.WebPinsRoute); len(pins) != 1 || pins[0].URL != url {
			s.t.Errorf("the pinned URLs are %+v: %v", pins, err)
		}
		s.restart()
		s.await(api.RestoreNone)
	})
}

func TestAForgottenNameComesBackOnlyWhenAskedFor(t *testing.T) {
	tell(t, 1, func(s *story) {
		s.routers[0].Publish("lost", []byte("lost"))
		s.routers[0].Publish("given up", []byte("given up"))
		s.save()
		s.replace()
		if r := s.await(api.RestoreIncomplete); r.Missing != 2 || r.List[1].What != "lost" || r.List[1].Cause != api.CauseForgotten {
			s.t.Fatalf("the report is %+v", r)
		}
		if _, err := s.routers[0].Get("/files/lost"); api.CodeOf(err) != api.CodeUnknownName {
			s.t.Errorf("a name that may have been removed is back: %v", err)
		}

		s.retry(true)
		if r := s.await(api.RestoreIncomplete); r.Missing != 2 || r.List[1].Cause != api.CauseNoCopy {
			s.t.Fatalf("the report is %+v", r)
		}
		again := s.routers[0].Publish("lost", []byte("another edition"))
		s.retry(false)
		if r := s.await(api.RestoreIncomplete); r.Missing != 1 || r.Restored != 1 || again.Version != 2 {
			s.t.Errorf("after version %d was added, the report is %+v", again.Version, r)
		}
		s.routers[0].Expect("/files/lost", []byte("another edition"))
		s.must(s.routers[0].Client.FinishRestore(s.t.Context()))
		s.restart()
		s.await(api.RestoreNone)
	})
}

func TestANameThatAnotherHasTakenStaysTheirs(t *testing.T) {
	tell(t, 2, func(s *story) {
		s.routers[0].Publish("name", []byte("ours"))
		s.save()
		s.call(0, http.MethodDelete, "/files/name")
		s.routers[1].Publish("name", []byte("theirs"))
		s.replace()
		s.retry(true)
		if r := s.await(api.RestoreIncomplete); r.Missing != 1 || r.List[0].Cause != api.CauseTaken {
			s.t.Errorf("the report is %+v", r)
		}
		s.routers[0].Expect("/files/name", []byte("theirs"))
	})
}

func TestADaemonSaysThatARestoreWasCutOff(t *testing.T) {
	tell(t, 1, func(s *story) {
		s.routers[0].Publish("name", nil)
		s.save()
		s.replace()
		s.await(api.RestoreIncomplete)
		s.routers[0].Stop()
		s.must(errors.Join(os.Remove(filepath.Join(s.dir, "identity.key")), os.Remove(filepath.Join(s.dir, "identity.spare"))))
		s.restart()
		s.await(api.RestoreFailed)
	})
}
