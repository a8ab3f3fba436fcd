#!/bin/sh
# Usage: packaging/cross.sh ARCH test-cross.sh TAGS PACKAGE...
#
# Runs under QEMU the unit tests of those packages that a router's binary holds.
set -eu

go=${GO:-go}
tags=$1
shift

"$(dirname "$0")/need.sh" "$QEMU:qemu-user-static"

shipped=$("$go" list -tags "$tags" -deps -f '{{if and .Module .Module.Main}}{{.ImportPath}}{{end}}' ./cmd/earshot)
packages=$("$go" list -tags "$tags" "$@" | grep -Fx "$shipped")

# Tests named TestScripts… run copies of their own binary, which the kernel cannot start.
echo "$packages" | xargs "$go" test -tags "$tags" -exec "$QEMU" -vet off -timeout 30m -skip ^TestScripts
