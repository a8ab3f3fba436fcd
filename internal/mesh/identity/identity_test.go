package identity

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/earshot-mesh/earshot/internal/test/disktest"
)

func TestSecretsLastAndDamageIsNamed(t *testing.T) {
	dir := t.TempDir()
	first, err := Load(dir)
	if err != nil {
		t.Fatal(err)
	}
	if info, err := os.Stat(filepath.Join(dir, keyFile)); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("the key is not private: %v, %v", info, err)
	}
	rewrite := func(name, text string) (Identity, error) {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return Load(dir)
	}
	if again, err := rewrite(TokenFile, "\ufeff"+first.Token+"\r\n"); err != nil || again.ID != first.ID || again.Token != first.Token {
		t.Errorf("the identity changed, or %v", err)
	}
	if _, err := rewrite(TokenFile, "short"); err == nil || !strings.Contains(err.Error(), TokenFile) {
		t.Errorf("a short token gave %v", err)
	}
	for _, name := range []string{TokenFile, keyFile, spareFile, keyFile} {
		for _, text := range []string{"", "09af", strings.Repeat("\x00", 65), "\xff\x00\x01"} {
			again, err := rewrite(name, text)
			unreported := name != spareFile && !strings.Contains(fmt.Sprint(again.Repairs), name)
			if err != nil || again.ID != first.ID || len(again.Token) < minToken || unreported {
				t.Errorf("%q in %s gave router %v after %q: %v", text, name, again.ID, again.Repairs, err)
			}
		}
	}
	if err := os.Remove(filepath.Join(dir, spareFile)); err != nil {
		t.Fatal(err)
	}
	if other, err := rewrite(keyFile, "09af"); err != nil || !strings.Contains(fmt.Sprint(other.Repairs), "new router") {
		t.Errorf("with both lost: %q, %v", other.Repairs, err)
	}
}

func TestEveryCallFailsInTurn(t *testing.T) {
	for nth, calls := 1, 1; nth <= calls; nth++ {
		d := disktest.New(t)
		var first Identity
		var err error
		calls = 0
		d.Run(func(disktest.Call) syscall.Errno {
			calls++
			if calls == nth {
				return syscall.ENOSPC
			}
			return 0
		}, func() {
			first, err = Load(d.Dir + "/state")
			if err == nil {
				err = first.Save()
			}
		})
		dir := t.TempDir()
		if err := errors.Join(err, d.PowerCut(disktest.None).Write(dir)); err != nil {
			t.Fatalf("call %d: %v", nth, err)
		}
		if again, err := Load(dir + "/state"); err != nil || again.ID != first.ID || again.Token != first.Token || again.Repairs != nil {
			t.Errorf("call %d: the secrets did not last: %q, %v", nth, again.Repairs, err)
		}
	}
}
