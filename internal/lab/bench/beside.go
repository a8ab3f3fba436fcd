package bench

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"slices"
	"time"

	"golang.org/x/net/icmp"
	"golang.org/x/net/ipv4"
	"golang.org/x/sync/errgroup"

	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/lab"
)

// What a person at the farthest router may do beside a workload, through no cache.
const (
	BesideDownload = "download" // An endless TCP download from the origin.
	BesidePing     = "ping"     // Pings to the gateway.
)

const (
	pingInterval = 100 * time.Millisecond
	// pingWait is how long the last ping's reply is waited for.
	pingWait = 2 * time.Second
	// pingData is the size of ping's own payload.
	pingData = 56
)

// OwnTraffic is how the person's traffic fared while the workload ran.
type OwnTraffic struct {
	Rate     float64 `json:"download_bytes_per_second,omitempty"`
	Pings    int     `json:"pings,omitempty"`
	Lost     int     `json:"lost_pings,omitempty"`
	MeanPing float64 `json:"mean_ping_seconds,omitempty"`
	P95Ping  float64 `json:"p95_ping_seconds,omitempty"`
}

// A person makes traffic of their own until ctx ends, which is no error.
type person func(ctx context.Context) (OwnTraffic, error)

// newPerson opens the person's sockets, which they close when they end.
func newPerson(ctx context.Context, mesh *lab.Mesh, beside string) (person, error) {
	farthest := mesh.Routers[mesh.Topology.Farthest(lab.Gateway)]
	switch beside {
	case BesideDownload:
		return newDownloader(ctx, farthest, mesh.Origin)
	case BesidePing:
		return newPinger(farthest, mesh.Routers[lab.Gateway].Addr)
	}
	return func(context.Context) (OwnTraffic, error) { return OwnTraffic{}, nil }, nil
}

func newDownloader(ctx context.Context, at *lab.Router, origin *lab.Origin) (person, error) {
	l, err := origin.Listen("tcp", net.JoinHostPort(lab.OriginAddr, "0"))
	if err != nil {
		return nil, err
	}
	defer l.Close()
	client, err := at.Dial(ctx, "tcp", l.Addr().String())
	if err != nil {
		return nil, err
	}
	defer context.AfterFunc(ctx, func() { l.Close() })()
	server, err := l.Accept()
	if err != nil {
		return nil, errors.Join(err, client.Close())
	}
	return func(ctx context.Context) (OwnTraffic, error) { return downloadUntil(ctx, client, server) }, nil
}

func downloadUntil(ctx context.Context, client, server net.Conn) (OwnTraffic, error) {
	defer client.Close()
	defer server.Close() // Which ends the writer.
	if tcp, ok := server.(*net.TCPConn); ok {
		_ = tcp.SetLinger(0) // Or the kernel would go on sending what it has buffered.
	}
	go func() {
		var err error
		for zeros := make([]byte, 64*kib); err == nil; {
			_, err = server.Write(zeros)
		}
	}()

	start := time.Now()
	defer context.AfterFunc(ctx, func() { _ = client.SetReadDeadline(time.Now()) })()
	n, err := io.Copy(io.Discard, client)
	if !errors.Is(err, os.ErrDeadlineExceeded) {
		return OwnTraffic{}, fmt.Errorf("the download broke after %d bytes: %w", n, errors.Join(err, io.ErrUnexpectedEOF))
	}
	return OwnTraffic{Rate: float64(n) / time.Since(start).Seconds()}, nil
}

func newPinger(at *lab.Router, to netip.Addr) (person, error) {
	var conn net.PacketConn
	err := at.Do(func() (err error) {
		conn, err = net.ListenPacket("ip4:icmp", at.Addr.String())
		return err
	})
	if err != nil {
		return nil, err
	}
	return func(ctx context.Context) (OwnTraffic, error) {
		return pingUntil(ctx, conn, &net.IPAddr{IP: to.AsSlice()})
	}, nil
}

// pingUntil keeps its pace whether or not replies come. If it waited for each, the
// worst moments would get the fewest samples.
func pingUntil(ctx context.Context, conn net.PacketConn, to net.Addr) (OwnTraffic, error) {
	defer conn.Close()
	start := time.Now()
	var trips []float64
	var reader errgroup.Group
	reader.Go(func() (err error) {
		trips, err = readReplies(conn, start)
		return err
	})

	sent, errSend := sendPings(ctx, conn, to, start)
	errDeadline := conn.SetReadDeadline(time.Now().Add(pingWait))
	if errDeadline != nil {
		return OwnTraffic{}, errDeadline
	}
	if err := errors.Join(errSend, reader.Wait()); err != nil {
		return OwnTraffic{}, err
	}
	own := OwnTraffic{Pings: sent, Lost: sent - len(trips)}
	if len(trips) > 0 {
		own.MeanPing, own.P95Ping = meanAndP95(trips)
	}
	return own, nil
}

// sendPings puts in each ping the time since start, which its reply brings back.
func sendPings(ctx context.Context, conn net.PacketConn, to net.Addr, start time.Time) (sent int, err error) {
	data := make([]byte, pingData)
	for {
		binary.BigEndian.PutUint64(data, uint64(time.Since(start)))
		request, err := (&icmp.Message{Type: ipv4.ICMPTypeEcho, Body: &icmp.Echo{Seq: sent, Data: data}}).Marshal(nil)
		if err == nil {
			_, err = conn.WriteTo(request, to)
		}
		if err != nil {
			return sent, err
		}
		sent++
		if task.Sleep(ctx, pingInterval) != nil {
			return sent, nil //nolint:nilerr // That is how pinging is meant to end.
		}
	}
}

// readReplies returns the round trips, in seconds, once conn's deadline has passed.
func readReplies(conn net.PacketConn, start time.Time) (trips []float64, err error) {
	buf := make([]byte, 2*kib)
	for {
		n, _, err := conn.ReadFrom(buf)
		if errors.Is(err, os.ErrDeadlineExceeded) {
			return trips, nil
		}
		if err != nil {
			return nil, err
		}
		reply, err := icmp.ParseMessage(ipv4.ICMPTypeEchoReply.Protocol(), buf[:n])
		if err != nil || reply.Type != ipv4.ICMPTypeEchoReply {
			continue
		}
		if echo, ok := reply.Body.(*icmp.Echo); ok && len(echo.Data) == pingData {
			sentAt := time.Duration(binary.BigEndian.Uint64(echo.Data))
			trips = append(trips, (time.Since(start) - sentAt).Seconds())
		}
	}
}

// meanAndP95 sorts its values, of which there must be some.
func meanAndP95(values []float64) (mean, p95 float64) {
	for _, v := range values {
		mean += v / float64(len(values))
	}
	slices.Sort(values)
	return mean, values[(95*len(values)-1)/100]
}

// runBeside runs work, and p for as long.
func runBeside(ctx context.Context, p person, work func() error) (own OwnTraffic, err error) {
	ctx, stop := context.WithCancel(ctx)
	var group errgroup.Group
	group.Go(func() (err error) {
		own, err = p(ctx)
		if err != nil {
			return fmt.Errorf("the person's own traffic: %w", err)
		}
		return nil
	})
	err = work()
	stop()
	err = errors.Join(err, group.Wait())
	return own, err
}
