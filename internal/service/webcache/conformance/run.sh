#!/bin/sh
# Usage: run.sh EARSHOT DIR
#
# Installs http-cache-tests in DIR, and runs it through a router. The suite's
# origin listens on every interface, so it gets namespaces of its own, with which
# every process ends.
set -eu

here=$(dirname "$0")
earshot=$1
dir=$2
suite=$dir/node_modules/http-cache-tests
PATH=$PATH:/usr/sbin:/sbin

if [ "${3:-}" != inside ]; then
	"$here/../../../../scripts/need.sh" node:nodejs npm ip:iproute2 unshare:util-linux
	[ -d "$suite" ] || npm install --prefix "$dir" --no-save --ignore-scripts --no-audit --no-fund http-cache-tests@0.4.5
	data=$(mktemp -d)
	trap 'rm -rf "$data"' EXIT
	timeout 300 unshare --map-root-user --net --pid --kill-child "$0" "$earshot" "$dir" inside "$data"
	exit
fi

data=$4
ip link set lo up
"$earshot" serve --data-dir "$data" --allow-origin 127.0.0.1 --log-level warn &
npm_config_protocol=http npm_config_port=8000 npm_config_pidfile="$data/origin.pid" node "$suite/server/server.mjs" >/dev/null &
node --no-warnings "$here/client.mjs" "$suite" "$here/../../../../docs/performance.md"
