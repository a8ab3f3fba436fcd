#!/bin/sh
# Usage: lint.sh GOLANGCI-LINT TAGS PACKAGE...
#
# Runs every check, even after one has failed, so that one run shows all.
set -eu

go=${GO:-go}
golangci=$1
tags=$2
shift 2

"$(dirname "$0")/need.sh" shellcheck npm

check_format() {
	unformatted=$("$go" list -e -tags "$tags" -f '{{.Dir}}' "$@" |
		xargs -d '\n' -I DIR find DIR -maxdepth 1 -name '*.go' -exec "$("$go" env GOROOT)/bin/gofmt" -l {} +) || return
	if [ -n "$unformatted" ]; then
		printf 'run gofmt -w on:\n%s\n' "$unformatted" >&2
		return 1
	fi
}

# Scripts are known by their first line, since init scripts have no suffix.
# shellcheck disable=SC2016,SC2038 # awk's program, which prints a name a line
check_scripts() {
	find . \( -name .git -o -name .tools -o -name node_modules -o -name testdata -o -path ./bin -o -path ./dist \) -prune \
		-o -type f -exec awk 'FILENAME ~ /\.sh$/ || /^#!.*[\/ ](ba|da|a)?sh( |$)/ { print FILENAME } { nextfile }' {} + |
		xargs -d '\n' shellcheck
}

check_javascript() {
	if ! cmp -s package-lock.json node_modules/.installed; then
		npm ci --ignore-scripts --no-audit --no-fund --loglevel error || return
		cp package-lock.json node_modules/.installed
	fi
	failed=0
	node_modules/.bin/eslint --max-warnings 0 . || failed=1
	# LuCI's globals must not be known to the rest.
	node_modules/.bin/tsc --project . || failed=1
	node_modules/.bin/tsc --project openwrt || failed=1
	return $failed
}

status=0
check_format "$@" || status=1
"$go" vet -tags "$tags" "$@" || status=1
"$golangci" run --build-tags "$tags" "$@" || status=1
check_scripts || status=1
check_javascript || status=1
exit $status
