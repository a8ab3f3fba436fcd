package vault

import (
	"testing"

	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/internal/service/vault/channel"
	"github.com/earshot-mesh/earshot/internal/service/vault/share"
	"github.com/earshot-mesh/earshot/internal/test/rpctest"
	"github.com/earshot-mesh/earshot/internal/test/wiretest"
)

func TestSamplesOfVersion1(t *testing.T) {
	rpctest.Version1(t, plain(locateCall))
	rpctest.Version1(t, plain(reportCall))
	rpctest.Version1(t, plain(beginCall))
	rpctest.Version1(t, plain(appendCall))
	rpctest.Version1(t, plain(sealCall))
	rpctest.Version1(t, plain(abortCall))
	rpctest.Version1(t, plain(commitCall))
	rpctest.Version1(t, plain(readCall))
	rpctest.Version1(t, plain(surveyCall))
	rpctest.Version1(t, plain(fetchCall))
	rpctest.Version1(t, plain(dropCall))
	rpctest.Version1(t, plain(removeCall))
	wiretest.Sample[share.Manifest](t, "manifest")
}

func plain[Request, Reply any](m channel.Method[Request, Reply]) rpc.Method[Request, Reply] {
	return rpc.Method[Request, Reply](m)
}
