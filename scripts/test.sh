#!/bin/sh
# Usage: test.sh all|unit|e2e TAGS PACKAGE...
#
# Gets what the tests need, and runs them. The end-to-end tests run even after a unit
# test has failed, so that one run shows all.
set -eu

go=${GO:-go}
suite=$1
tags=$2
shift 2

# SQLite and the race detector need a C compiler, OpenWrt's scripts its shell, and the
# hash kernels an emulator.
"$(dirname "$0")/need.sh" gcc ip:iproute2 busybox qemu-mips:qemu-user
"$go" mod download

packages=$("$go" list -tags "$tags" "$@")
e2e_pattern='/internal/test/e2e(/|$)'
unit=$(echo "$packages" | sed -E "\\#$e2e_pattern#d")
e2e=$(echo "$packages" | sed -En "\\#$e2e_pattern#p")

status=0
if [ "$suite" != e2e ] && [ -n "$unit" ]; then
	echo "$unit" | xargs "$go" test -tags "$tags" -race -timeout 30m || status=1
fi

# These run real daemons against an emulated radio in real time, so they get
# the processors to themselves. Go's test cache cannot see the daemon's source.
if [ "$suite" != unit ] && [ -n "$e2e" ]; then
	echo "$e2e" | xargs "$go" test -tags "$tags" -p 1 -count 1 -timeout 40m || status=1
fi
exit $status
