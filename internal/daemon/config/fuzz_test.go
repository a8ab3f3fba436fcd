package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// A file is read, or else refused by its name.
func FuzzFile(f *testing.F) {
	names := []string{"earshot", "earshot.toml", "earshot.yaml"}
	f.Add(uint8(0), "config earshot 'main'\noption cache_size 2GB\nlist mesh_interface auto\nlist mirror a=http://b/\n")
	f.Add(uint8(1), "period = '90s'\nexponent = 0.5\nallow-client = ['10.0.0.0/8']\ngateway = true\n")
	f.Add(uint8(2), "listen: '[::1]:80'\npeer: [10.0.0.1]\npin-quota: 1.5 GiB\n")
	dir := f.TempDir()
	f.Fuzz(func(t *testing.T, format uint8, text string) {
		path := filepath.Join(dir, names[int(format)%len(names)])
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		c, err := loadArgs(t, "--config", path)
		if err != nil && !strings.Contains(err.Error(), path) || err == nil && (c.Period <= 0 || !(c.UnicastRate > 0) || c.Name == "") {
			t.Errorf("got %+v, %v", c, err)
		}
	})
}
