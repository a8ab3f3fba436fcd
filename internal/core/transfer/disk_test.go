package transfer

import (
	"context"
	"errors"
	"log/slog"
	"syscall"
	"testing"
	"testing/synctest"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/local"
	"github.com/earshot-mesh/earshot/internal/core/transfer/download"
	"github.com/earshot-mesh/earshot/meshcache"
)

type failedDisk struct{}

func (failedDisk) Get(content.ID) (meshcache.Copy, error) { return meshcache.Copy{}, syscall.EIO }
func (failedDisk) Hit(content.ID)                         {}

type emptyDirectory struct{}

func (emptyDirectory) Hit(content.ID) {}
func (emptyDirectory) Request(context.Context, content.ID) (directory.Info, error) {
	return directory.Info{}, directory.ErrUnknown
}

func TestAFailedDiskIsNotAMissingFile(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		o := &opener{
			blocked: func(content.ID) bool { return false }, store: failedDisk{}, directory: emptyDirectory{},
			disk: local.NewDiskLog(slog.New(slog.DiscardHandler)), downloads: download.NewManager(download.Config{}),
		}
		_, err := o.open(t.Context(), content.ID{1}, nil)
		if !errors.Is(err, ErrUnavailable) || !errors.Is(err, syscall.EIO) || errors.Is(err, ErrNotFound) {
			t.Errorf("got %v, want the disk's error", err)
		}
	})
}
