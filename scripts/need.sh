#!/bin/sh
# Usage: need.sh COMMAND[:DEBIAN-PACKAGE]...
#
# Installs the packages of those commands that are missing, or says which to
# install. The package has the command's name unless another is given.
set -eu

# Debian keeps the sbin folders off an ordinary user's PATH.
PATH=$PATH:/usr/sbin:/sbin

have() { command -v "$1" >/dev/null; }

packages=
for need in "$@"; do
	have "${need%%:*}" || packages="$packages ${need#*:}"
done
if [ -z "$packages" ]; then
	exit 0
fi

give_up() {
	echo "$1. Please install these packages and try again:$packages" >&2
	exit 1
}

have apt-get || give_up "This system has no apt-get"
sudo=
if [ "$(id -u)" -ne 0 ]; then
	have sudo || give_up "You are not root, and there is no sudo"
	sudo=sudo
fi

# apt-get update fails at once beside another, so our own runs take turns. Any
# user can lock a folder that it can read.
exec 9</var/lib/apt
flock 9

echo "installing$packages"
apt_get() { $sudo env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=120 "$@" 9<&-; }
# One dead source fails the update, though the rest may have what we need.
apt_get update || echo "apt-get update failed; trying the lists at hand" >&2
# shellcheck disable=SC2086 # one word for each package
apt_get install -y --no-install-recommends $packages || give_up "apt-get failed"
