package supervisor

import (
	"errors"
	"fmt"
	"net"
	"os"
)

// A keptListener is the HTTP socket. It outlasts a Node, so that a client who comes
// during a reload waits and is not refused.
type keptListener struct {
	addr   string
	socket *os.File
}

// open returns a listener on addr, which may be closed without closing the socket.
func (k *keptListener) open(addr string) (net.Listener, error) {
	if k.socket != nil && k.addr == addr {
		return net.FileListener(k.socket)
	}
	k.close()
	listener, err := net.Listen("tcp", addr)
	if err != nil {
		return nil, fmt.Errorf("%w; choose another address with --listen", err)
	}
	k.socket, err = listener.(*net.TCPListener).File()
	if err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	k.addr = addr
	return listener, nil
}

func (k *keptListener) close() {
	if k.socket != nil {
		k.socket.Close()
		k.socket = nil
	}
}
