#!/bin/sh
# Usage: test-steady.sh ROUNDS FOLDER TAGS PACKAGE...
#
# Runs the tests ROUNDS times while every core is kept busy, and lists those that
# failed. Each round's output is left in FOLDER.
set -eu

rounds=$1
logs=$2
shift 2

if ! [ "$rounds" -ge 1 ] 2>/dev/null; then
	echo "ROUNDS is a number from 1, and not '$rounds'" >&2
	exit 2
fi
mkdir -p "$logs"
rm -f "$logs"/round-*.log

# Each load watches this script, so that it ends even if the script is killed.
loads=
# shellcheck disable=SC2086 # one word for each process
trap 'kill $loads 2>/dev/null || true' EXIT
trap 'exit 130' HUP INT TERM
for _ in $(seq "$(nproc)"); do
	while kill -0 $$ 2>/dev/null; do :; done &
	loads="$loads $!"
done

failed=0
for round in $(seq "$rounds"); do
	log=$logs/round-$round.log
	# Go would otherwise answer from its cache of earlier passes.
	if GOFLAGS="${GOFLAGS:-} -count=1" "$(dirname "$0")/test.sh" all "$@" >"$log" 2>&1; then
		echo "round $round of $rounds passed"
	else
		echo "round $round of $rounds failed: see $log"
		failed=$((failed + 1))
	fi
done

if [ "$failed" -gt 0 ]; then
	echo "$failed of $rounds rounds failed. These failed, so many times:"
	# Go names a package after its tests. One that crashed or timed out may name no test.
	awk '$1 == "---" && $2 == "FAIL:" { tests[++n] = $3 }
		$1 == "FAIL" && NF > 1 {
			if (n == 0) print $2
			for (; n > 0; n--) print $2, tests[n]
		}' "$logs"/round-*.log | sort | uniq -c | sort -rn
	exit 1
fi
