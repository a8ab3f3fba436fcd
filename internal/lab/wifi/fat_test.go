package wifi

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/daemon/doctor"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
)

func TestTheDataFolderMayBeOnFAT32(t *testing.T) {
	routers := newMesh(t, setup{routers: 2})
	onStick, other := routers[0], routers[1]
	image, stick := filepath.Join(t.TempDir(), "stick.img"), t.TempDir()
	labtest.Must(t, os.WriteFile(image, nil, 0o600))
	labtest.Must(t, os.Truncate(image, 256<<20))
	labtest.Must(t, host("busybox mkdosfs %s", image))
	mount := func() { labtest.Must(t, host("busybox mount -t vfat -o loop %s %s", image, stick)) }
	unmount := func() { labtest.Must(t, host("busybox umount %s", stick)) }
	mount()
	t.Cleanup(unmount)
	onStick.dataDir = filepath.Join(stick, "earshot")

	startAll(routers, "--mesh-interface", "auto")
	own, cached := onStick.publish(`Übung: "1"?.pdf`), other.publish("cached")
	other.fetch(own)
	onStick.fetch(cached)
	await(onStick, "has a copy", "/api/v1/content/"+cached.ID.String(), func(c api.Copy) bool { return c.Complete })
	onStick.examine(verdicts{"storage": doctor.OK})
	stopAll(routers)

	// Mounting it again empties the page cache, so these come from the stick.
	unmount()
	mount()
	onStick.start("--mesh-interface", "auto")
	onStick.fetch(own)
	onStick.fetch(cached)
}
