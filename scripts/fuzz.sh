#!/bin/sh
# Usage: fuzz.sh TAGS TIME PACKAGE...
# Runs every fuzz target in turn, since Go takes one at a time. An input that
# fails is left in its package's testdata/fuzz, where it becomes a test.
set -eu

go=${GO:-go}
tags=$1
time=$2
shift 2

failed=
for package in $("$go" list -tags "$tags" -f '{{if or .TestGoFiles .XTestGoFiles}}{{.ImportPath}}{{end}}' "$@"); do
	listed=$("$go" test -tags "$tags" -list '^Fuzz' "$package")
	for target in $(echo "$listed" | grep '^Fuzz' || true); do
		echo "== $package $target"
		"$go" test -tags "$tags" -run '^$' -fuzz "^$target\$" -fuzztime "$time" -fuzzminimizetime 20x "$package" ||
			failed="$failed $package:$target"
	done
done
if [ -n "$failed" ]; then
	echo "failed:$failed" >&2
	exit 1
fi
