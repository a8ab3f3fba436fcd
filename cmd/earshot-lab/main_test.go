package main

import (
	"fmt"
	"log"
	"net/http"
	"os"
	"os/exec"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/earshot-mesh/earshot/internal/lab"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"earshot-lab": main, "stand-in": standIn})
}

// standIn is a daemon that prints its flags, and is always alone.
func standIn() {
	fmt.Println(os.Args[1:])
	log.Fatal(http.ListenAndServe(lab.ListenAddr, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, `{"router":{"id":"a"},"mesh":{"routers":1,"links":0,"manager":"a"}}`)
	})))
}

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{Dir: "testdata", Setup: func(env *testscript.Env) error {
		path, err := exec.LookPath("stand-in")
		env.Setenv("STAND_IN", path)
		env.Setenv("GORACE", "atexit_sleep_ms=0")
		return err
	}})
}
