#!/bin/sh
# Prints the path of promtool. If the system has none, it takes the one program
# out of Debian's package, since installing that would start a server.
set -eu

if command -v promtool; then
	exit 0
fi
tools=$(cd "$(dirname "$0")/.." && pwd)/.tools
if [ ! -x "$tools/promtool" ]; then
	if ! command -v apt-get >/dev/null; then
		echo "This system has no apt-get. Please install promtool and try again." >&2
		exit 1
	fi
	mkdir -p "$tools"
	work=$(mktemp -d "$tools/promtool.XXXXXX")
	trap 'rm -rf "$work"' EXIT
	cd "$work"
	# Newer releases give it a package of its own.
	download() { apt-get -qq "$@" download promtool 2>/dev/null || apt-get -qq "$@" download prometheus; }
	if ! download >&2; then
		# The system's lists are missing or old. Any user can make lists of their own.
		mkdir -p lists/partial
		set -- -o "Dir::State::Lists=$work/lists" -o "Dir::Cache=$work"
		apt-get -qq "$@" update >&2 || true
		download "$@" >&2
	fi
	dpkg-deb --fsys-tarfile ./*.deb | tar -x ./usr/bin/promtool
	mv usr/bin/promtool "$tools/promtool"
fi
echo "$tools/promtool"
