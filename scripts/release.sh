#!/bin/sh
# Usage: release.sh COMMIT FOLDER
#
# Unpacks a commit of this repository into FOLDER, which appears whole or not at all.
set -eu

commit=$1
folder=$2

if ! git cat-file -e "$commit^{commit}" 2>/dev/null; then
	echo "This needs the release, commit $commit, which is not in this copy's history." >&2
	echo "In a shallow clone, run \`git fetch --unshallow\`. In a folder with no history, clone the repository." >&2
	exit 1
fi

mkdir -p "$(dirname "$folder")"
scratch=$(mktemp -d "$folder.XXXXXX")
trap 'rm -rf "$scratch"' EXIT
git archive --output "$scratch/release.tar" "$commit"
mkdir "$scratch/tree"
tar -xf "$scratch/release.tar" -C "$scratch/tree"
mv -T "$scratch/tree" "$folder"
