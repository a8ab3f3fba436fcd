package disktest

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"syscall"
)

const pageSize = 4096

// An inode is a file or a folder, and what was in it when it was last synced.
type inode struct {
	// live leads to it even once it is deleted, and its number is not used again.
	live   string
	folder bool
	data   []byte
	names  map[string]*inode
}

func (d *Disk) inode(path string) *inode {
	info, err := os.Stat(path)
	d.check(err)
	if err != nil {
		return &inode{live: os.DevNull}
	}
	number := info.Sys().(*syscall.Stat_t).Ino
	if d.inodes[number] == nil {
		f, err := os.Open(path)
		d.check(err)
		d.t.Cleanup(func() { f.Close() })
		d.inodes[number] = &inode{live: fmt.Sprint("/proc/self/fd/", f.Fd()), folder: info.IsDir()}
	}
	return d.inodes[number]
}

// now returns what is in an inode, synced or not.
func (d *Disk) now(n *inode) (data []byte, names map[string]*inode) {
	if !n.folder {
		data, err := os.ReadFile(n.live)
		d.check(err)
		return data, nil
	}
	entries, _ := os.ReadDir(n.live) // a deleted folder has none
	names = map[string]*inode{}
	for _, e := range entries {
		names[e.Name()] = d.inode(filepath.Join(n.live, e.Name()))
	}
	return nil, names
}

func (d *Disk) sync(path string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	n := d.inode(path)
	n.data, n.names = d.now(n)
}

// A Luck says whether something that was not synced reached the disk all the same:
// a folder's names, a file's length, or one page.
type Luck func() bool

// None is the Luck by which only what was synced survives.
func None() bool { return false }

// All is the Luck of a process that is killed.
func All() bool { return true }

// Some returns a Luck that tosses a coin.
func Some(seed uint64) Luck {
	random := rand.New(rand.NewPCG(seed, 0))
	return func() bool { return random.IntN(2) == 0 }
}

// An Image is a folder's files by their paths. Its folders end in a slash.
type Image map[string][]byte

// PowerCut returns what would be left if the power went now.
func (d *Disk) PowerCut(lucky Luck) Image {
	d.mu.Lock()
	defer d.mu.Unlock()
	image := Image{}
	d.draw(image, "", d.root, lucky)
	return image
}

func (d *Disk) draw(image Image, path string, n *inode, lucky Luck) {
	data, names := d.now(n)
	if n.folder {
		if !lucky() {
			names = n.names
		}
		image[path+"/"] = nil
		for _, name := range slices.Sorted(maps.Keys(names)) {
			d.draw(image, path+"/"+name, names[name], lucky)
		}
		return
	}
	left := make([]byte, len(n.data))
	if lucky() {
		left = make([]byte, len(data))
	}
	copy(left, n.data)
	for at := 0; at < min(len(left), len(data)); at += pageSize {
		if lucky() {
			copy(left[at:], data[at:min(at+pageSize, len(data))])
		}
	}
	image[path] = left
}

// Write puts the image in a folder.
func (image Image) Write(dir string) error {
	for _, path := range slices.Sorted(maps.Keys(image)) {
		err := os.MkdirAll(filepath.Dir(dir+path), 0o700)
		if err == nil && path[len(path)-1] != '/' {
			err = os.WriteFile(dir+path, image[path], 0o600)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Read returns the Image of a folder as it is.
func Read(dir string) (Image, error) {
	image := Image{}
	return image, filepath.WalkDir(dir, func(path string, e os.DirEntry, err error) error {
		if name := path[len(dir):]; err == nil && e.IsDir() {
			image[name+"/"] = nil
		} else if err == nil {
			image[name], err = os.ReadFile(path)
		}
		return err
	})
}
