package config

import (
	"errors"
	"fmt"
	"regexp"

	"github.com/earshot-mesh/earshot/internal/base/textfile"
	"github.com/earshot-mesh/earshot/sublayer"
)

// maxKeyFile is the size of a mesh key file, in bytes.
const maxKeyFile = 4 << 10

// HowToJoin tells the owner of a router that has no key what to do.
const HowToJoin = "put the key that the mesh's other routers have in mesh_key, or in a file that --mesh-key-file names; " +
	"`earshot keygen` prints the key for a new mesh"

// ErrNoKey means that no mesh key was given.
var ErrNoKey = errors.New("no mesh key: " + HowToJoin)

// MeshKey returns Key, or else reads the one in MeshKeyFile.
func (c Config) MeshKey() (sublayer.Key, error) {
	switch {
	case c.Key != sublayer.Key{}:
		return c.Key, nil
	case c.MeshKeyFile == "":
		return sublayer.Key{}, ErrNoKey
	}
	text, err := textfile.Read(c.MeshKeyFile, maxKeyFile)
	if err != nil {
		return sublayer.Key{}, hideKeys(fmt.Errorf("read the mesh key: %w", err))
	}
	key, err := sublayer.ParseKey(string(text))
	if err != nil {
		return sublayer.Key{}, fmt.Errorf("%s: %w; it should hold what `earshot keygen` printed", c.MeshKeyFile, err)
	}
	return key, nil
}

func meshKey(text string) (key sublayer.Key, err error) {
	if text == "" {
		return key, nil
	}
	key, err = sublayer.ParseKey(text)
	if err != nil {
		err = fmt.Errorf("%w: give what `earshot keygen` printed", err)
	}
	return key, err
}

func keyPath(text string) (string, error) {
	if _, err := sublayer.ParseKey(text); err == nil {
		return "", errors.New("this is a key, not the path of one: give it as mesh-key")
	}
	return path(text)
}

// keyLike matches a good part of a key, in one piece or in groups.
var keyLike = regexp.MustCompile(`[[:xdigit:]]{24,}|[[:xdigit:]]{2,}(?: [[:xdigit:]]{2,}){3,}`)

// hideKeys takes out of an error what may be a key that was put in the wrong place.
func hideKeys(err error) error {
	if err == nil {
		return nil
	}
	text := keyLike.ReplaceAllString(err.Error(), "(hidden)")
	if text == err.Error() {
		return err
	}
	return errors.New(text)
}
