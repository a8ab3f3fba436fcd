package e2e_test

import (
	"bufio"
	"crypto/sha256"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
)

// memoryCap is the most anonymous memory that clients may drive a daemon to.
const memoryCap = 64 << 20

// capMemory fails the test if a daemon is seen above memoryCap before it ends.
func capMemory(t testing.TB, r *lab.Router) {
	var sampler sync.WaitGroup
	var peak int64
	sampler.Go(func() {
		for tick := time.Tick(memoryInterval); t.Context().Err() == nil; <-tick {
			n, _ := r.Memory() // the mesh reports a daemon that has ended
			peak = max(peak, n)
		}
	})
	t.Cleanup(func() {
		sampler.Wait()
		t.Logf("the peak of %s was %.1f MiB", r.Name, float64(peak)/(1<<20))
		if peak > memoryCap || peak == 0 {
			t.Fail()
		}
	})
}

// sendRequest opens a connection with a small window, as a phone's has.
func sendRequest(t testing.TB, r *lab.Router, text string) net.Conn {
	t.Helper()
	c, err := r.Dial(t.Context(), "tcp", lab.ListenAddr)
	labtest.Must(t, err)
	t.Cleanup(func() { c.Close() })
	labtest.Must(t, c.(*net.TCPConn).SetReadBuffer(chunk))
	labtest.Must(t, c.SetDeadline(time.Now().Add(2*labtest.Timeout)))
	_, err = io.WriteString(c, text)
	labtest.Must(t, err)
	return c
}

// readAnswer checks every byte of a file, and pauses after each chunk.
func readAnswer(c net.Conn, f file, pause time.Duration) error {
	resp, err := http.ReadResponse(bufio.NewReader(c), nil)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	sum := sha256.New()
	for ; err == nil; time.Sleep(pause) {
		_, err = io.CopyN(sum, resp.Body, chunk)
	}
	if [sha256.Size]byte(sum.Sum(nil)) != sha256.Sum256(f.data) {
		return fmt.Errorf("%s: %s, with the wrong bytes: %w", f.Name, resp.Status, err)
	}
	return nil
}

// All 500 have asked before any reads, and one in five reads slowly. The files are
// one hop away, so the first readers of each drive a transfer.
func TestFiveHundredClientsAreAllServed(t *testing.T) {
	mesh := labtest.Start(t, lab.Config{Topology: labtest.Topology(t, "line:2", 0.1)})
	var files []file
	for _, name := range "abcdefghijklmnop" {
		files = append(files, publish(t, mesh.Routers[0], string(name), 8*chunk))
	}
	r := mesh.Routers[1]
	capMemory(t, r)
	var conns []net.Conn
	for i := range 500 {
		conns = append(conns, sendRequest(t, r, "GET /files/"+files[i%len(files)].Name+" HTTP/1.1\r\nHost: router\r\n\r\n"))
	}
	statusOf(t, r) // the operator does not queue behind them

	var clients errgroup.Group
	for i, c := range conns {
		var pause time.Duration
		if i%5 == 0 {
			pause = 300 * time.Millisecond
		}
		clients.Go(func() error { return readAnswer(c, files[i%len(files)], pause) })
	}
	labtest.Must(t, clients.Wait())
}

// On a busy machine, a connection whose request the daemon has yet to read passes for
// a silent one, and is closed to make way. So fewer may be refused.
func TestClientsPastTheLimitAreRefused(t *testing.T) {
	overfill(t, func(refused int32) bool { return refused > 0 })
}

func BenchmarkKernelJustTheClientsPastTheLimitAreRefused(b *testing.B) {
	overfill(b, func(refused int32) bool { return refused == 700-640 })
}

// overfill sends 700 readers that read nothing, with the largest header. It waits until
// they have taken every place, and the right number have been refused.
func overfill(t testing.TB, isRight func(refused int32) bool) {
	mesh := labtest.Start(t, lab.Config{Topology: labtest.Topology(t, "line:2", 0)})
	r := mesh.Routers[0]
	publish(t, r, "file", 128*chunk)
	r.Client.CloseIdleConnections()
	capMemory(t, r)
	request := "GET /files/file HTTP/1.1\r\nHost: router\r\n"
	for i := range 127 {
		request += fmt.Sprintf("X-%d: %s\r\n", i, strings.Repeat("x", 116))
	}
	var conns []net.Conn
	for range 700 {
		conns = append(conns, sendRequest(t, r, request+"\r\n"))
	}

	var served, refused atomic.Int32
	for _, c := range conns {
		go func() {
			switch line, _ := bufio.NewReader(c).ReadString('\n'); line {
			case "HTTP/1.1 200 OK\r\n":
				served.Add(1)
			case "HTTP/1.1 503 Service Unavailable\r\n":
				refused.Add(1)
			}
		}()
	}
	labtest.Await(t, "128 are served, and those past the limit refused", func() error {
		if served.Load() < 128 || !isRight(refused.Load()) {
			return fmt.Errorf("%d are served and %d refused", served.Load(), refused.Load())
		}
		return nil
	})
	for _, c := range conns {
		c.Close()
	}
	labtest.Await(t, "the router answers again", func() error { _, err := r.Status(t.Context()); return err })
}
