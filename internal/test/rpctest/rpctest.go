// Package rpctest holds calls to what earlier releases sent.
package rpctest

import (
	"fmt"
	"testing"

	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/internal/test/wiretest"
)

// Version1 fails the test if a method has lost its number, or any field of its
// request or reply.
func Version1[Request, Reply any](t testing.TB, m rpc.Method[Request, Reply]) {
	t.Helper()
	wiretest.Sample[Request](t, fmt.Sprint("request-", m))
	wiretest.Sample[Reply](t, fmt.Sprint("reply-", m))
}
