#!/bin/sh
# Usage: go-tool.sh PACKAGE@VERSION FILE
#
# Builds a Go program into FILE, without touching go.mod.
set -eu

package=$1
file=$2
dir=$(dirname "$file")
mkdir -p "$dir"

# Two makes at once would otherwise both spend minutes on the same build.
exec 9>"$file.lock"
flock 9
if [ -x "$file" ]; then
	exit 0
fi

scratch=$(mktemp -d "$(cd "$dir" && pwd)/build.XXXXXX")
trap 'rm -rf "$scratch"' EXIT
echo "building $package"
GOBIN=$scratch CGO_ENABLED=0 "${GO:-go}" install -ldflags '-s -w' "$package"
mv "$scratch"/* "$file"
