package gate

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// A site is a server behind a Gate. Its connections have no buffers, and its time
// is virtual.
type site struct {
	t       *testing.T
	pending chan net.Conn
	release chan struct{}
}

func (s *site) Accept() (net.Conn, error) {
	if c, open := <-s.pending; open {
		return c, nil
	}
	return nil, net.ErrClosed
}

func (s *site) Close() error   { close(s.pending); return nil }
func (s *site) Addr() net.Addr { return &net.TCPAddr{} }

const large = 1 << 16

func (s *site) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	switch r.URL.Path {
	case "/hold":
		<-s.release
	case "/large":
		_, _ = w.Write(make([]byte, large))
	case "/upload":
		if _, err := io.Copy(io.Discard, r.Body); errors.Is(err, errStalled) {
			w.WriteHeader(errStalled.Status)
			return
		}
		time.Sleep(2 * stallFor) // storing it takes as long as it takes
		if r.Context().Err() != nil {
			w.WriteHeader(http.StatusInternalServerError)
		}
	}
}

func onSite(t *testing.T, test func(*testing.T, *site)) {
	synctest.Test(t, func(t *testing.T) {
		s := &site{t: t, pending: make(chan net.Conn), release: make(chan struct{})}
		server := &http.Server{Handler: s}
		classes := map[string]Class{"PUT": Upload, "OPTIONS": Question, "TRACE": Tunnel}
		go func() { _ = New().Serve(server, s, func(r *http.Request) Class { return classes[r.Method] }) }()
		test(t, s)
		close(s.release)
		server.Close()
		time.Sleep(stallFor)
	})
}

// send connects, and returns when the server has done what it can with the text.
func (s *site) send(text string) net.Conn {
	client, server := net.Pipe()
	s.t.Cleanup(func() { client.Close() })
	s.pending <- server
	if text != "" {
		go func() { _, _ = io.WriteString(client, text) }() // a refusal may cut it short
	}
	synctest.Wait()
	return client
}

func (s *site) ask(request string, fields ...string) net.Conn {
	return s.send(request + " HTTP/1.1\r\nHost: router\r\n" + strings.Join(fields, "") + "\r\n")
}

func (s *site) expect(c net.Conn, after time.Duration, status int, why string) {
	s.t.Helper()
	start := time.Now()
	resp, err := http.ReadResponse(bufio.NewReader(c), nil)
	if err != nil {
		s.t.Fatal(err)
	}
	defer resp.Body.Close()
	took := time.Since(start)
	if body, _ := io.ReadAll(resp.Body); resp.StatusCode != status || !strings.Contains(string(body), why) || took != after {
		s.t.Errorf("got %s and %.100q after %v; want %d and %q after %v", resp.Status, body, took, status, why, after)
	}
}

func TestHeaderLimits(t *testing.T) {
	onSite(t, func(_ *testing.T, s *site) {
		fields := func(n int) string { return strings.Repeat("A: b\r\n", n) }
		s.expect(s.ask("GET /", fields(maxFields)), 0, 200, "")
		s.expect(s.ask("GET /", fields(maxFields+1)), 0, 431, "128 header fields")
		s.expect(s.send("GET / HTTP/1.1\r\n"+fields(2*maxFields)), 0, 431, "128 header fields")
		s.expect(s.ask("GET /", "A: ", strings.Repeat("b", maxHeader-100), "\r\n"), 0, 200, "")
		s.expect(s.ask("GET /", "A: ", strings.Repeat("b", maxHeader), "\r\n"), 0, 431, "Too Large")
		s.expect(s.ask("PUT /upload", "Content-Length: 9000\r\n\r\n", strings.Repeat("\n", 8998)), 2*stallFor, 200, "")
	})
}

func TestAFullClassQueuesAndThenRefuses(t *testing.T) {
	for method, size := range map[string]int{"GET": maxDownloads, "PUT": maxUploads, "OPTIONS": maxQuestions} {
		onSite(t, func(_ *testing.T, s *site) {
			first := s.ask(method + " /hold")
			for range size - 1 {
				s.ask(method + " /hold")
			}
			s.expect(s.ask("TRACE /"), 0, 200, "") // another class is not held up
			s.expect(s.ask(method+" /"), queueFor, 503, fmt.Sprint("serving ", size))
			queued := s.ask(method + " /")
			time.AfterFunc(time.Second, func() { s.release <- struct{}{} })
			s.expect(queued, time.Second, 200, "")
			s.expect(first, 0, 200, "")
		})
	}
}

func TestTunnelsDoNotQueue(t *testing.T) {
	onSite(t, func(_ *testing.T, s *site) {
		for range maxTunnels {
			s.ask("TRACE /hold")
		}
		s.expect(s.ask("TRACE /"), 0, 503, "256 tunnels")
	})
}

func TestOnlyASilentConnectionMakesWay(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		silent := s.send("GET / HT")
		for range maxConnections - 1 {
			s.ask("GET /hold")
		}
		s.expect(s.ask("OPTIONS /"), 0, 503, "640 connections")
		time.Sleep(2 * settle)
		s.ask("GET /hold")
		if _, err := silent.Write([]byte("T")); !errors.Is(err, io.ErrClosedPipe) {
			t.Errorf("writing on the silent connection gave %v", err)
		}
		time.Sleep(2 * settle)
		s.expect(s.ask("OPTIONS /"), 0, 503, "640 connections")
	})
}

func TestSlowReaderIsServedAndStalledOneIsNot(t *testing.T) {
	for pause, served := range map[time.Duration]bool{stallFor - time.Second: true, stallFor + 2*stallCheck: false} {
		onSite(t, func(t *testing.T, s *site) {
			c, got := s.ask("GET /large", "Connection: close\r\n"), int64(0)
			for err := error(nil); err == nil; time.Sleep(pause) {
				var n int64
				n, err = io.CopyN(io.Discard, c, 5000)
				got += n
			}
			if got > large != served {
				t.Errorf("with pauses of %v, a reader got %d bytes of %d", pause, got, large)
			}
		})
	}
}

func TestStalledReadersGiveWayToTheQueue(t *testing.T) {
	onSite(t, func(_ *testing.T, s *site) {
		for range maxDownloads {
			s.ask("GET /large")
		}
		s.expect(s.ask("GET /"), stallCrowded, 200, "")
	})
}

func TestSlowUploadIsTakenAndStalledOneIsNot(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		s.expect(s.ask("PUT /upload", "Content-Length: 5\r\n"), stallFor, 408, "")
		c := s.ask("PUT /upload", "Content-Length: 5\r\n")
		for range 5 {
			time.Sleep(stallFor - time.Second)
			if _, err := c.Write([]byte{1}); err != nil {
				t.Fatal(err)
			}
		}
		s.expect(c, 2*stallFor, 200, "")
	})
}
