#!/bin/sh
# Usage: boot.sh TAGS DAEMON [PATTERN]
#
# Boots Debian's kernel in QEMU, and runs this folder's tests in it. The guest
# has no disk and no network. Run it from the top of the checkout.
set -eu

PATH=$PATH:/usr/sbin:/sbin
here=$(dirname "$0")
tags=$1 daemon=$2 pattern=${3:-.}
kernel=.tools/wifi-kernel
modules="mac80211_hwsim batman-adv loop vfat nls_cp437 nls_ascii nls_utf8"
minutes=20

fail() {
	echo "$1" >&2
	exit 1
}

# fetch_kernel unpacks the package. Installing it would change how the host boots.
fetch_kernel() {
	package=$(apt-cache depends linux-image-amd64 2>/dev/null | sed -n 's/.*Depends: \(linux-image.*\)/\1/p')
	[ -n "$package" ] || fail "apt knows no linux-image-amd64: this needs Debian, and apt-get update"
	(cd "$work" && apt-get -qq -o APT::Sandbox::User="$(id -un)" download "$package")
	dpkg-deb -x "$work"/linux-image*.deb "$work/deb"
	[ -d "$work/deb/lib" ] || ln -s usr/lib "$work/deb/lib"
	version=$(ls "$work/deb/lib/modules")
	depmod -b "$work/deb" "$version"

	mkdir -p "$work/kernel/modules" .tools
	cp "$work/deb/boot/vmlinuz-$version" "$work/kernel/vmlinuz"
	# Their numbers are the order in which to load them.
	n=100
	# shellcheck disable=SC2086 # one word for each module
	for module in $(modprobe -C /dev/null -d "$work/deb" -S "$version" --show-depends -a $modules |
		awk '$1 == "insmod" && !seen[$2]++ { print $2 }'); do
		n=$((n + 1))
		xz -dcf "$module" >"$work/kernel/modules/$n-$(basename "$module" .xz)"
	done
	mv "$work/kernel" "$kernel"
}

# add copies a program into the guest, with its libraries.
add() {
	cp "$1" "$root/bin/"
	for library in $(ldd "$1" 2>/dev/null | grep -o '/[^ ]*'); do
		cp --parents -L "$library" "$root"
	done
}

[ "$(uname -m)" = x86_64 ] || fail "The guest borrows the host's programs, so the host must be x86-64"
scripts/need.sh qemu-system-x86_64:qemu-system-x86 busybox iw batctl ip:iproute2 depmod:kmod xz:xz-utils
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'exit 130' INT TERM
[ -d "$kernel" ] || fetch_kernel

root=$work/root
mkdir -p "$root/bin"
"${GO:-go}" test -c -trimpath -tags "$tags" -ldflags '-s -w' -o "$work/wifi.test" "./$here"
for program in busybox iw batctl ip; do
	add "$(command -v $program)"
done
add "$daemon"
add "$work/wifi.test"
cp -r "$here/init.sh" "$kernel/modules" "$root"
printf %s "$pattern" >"$root/pattern"
(cd "$root" && find . | busybox cpio -o -H newc >../initramfs 2>/dev/null)

# Inside a virtual machine, /dev/kvm may open and yet never boot a guest.
timeout --foreground "${minutes}m" qemu-system-x86_64 -accel "${ACCEL:-tcg}" -m 1024 -smp 2 -nic none -display none -no-reboot \
	-serial stdio -kernel "$kernel/vmlinuz" -initrd "$work/initramfs" \
	-append 'console=ttyS0 quiet loglevel=1 panic=-1 mitigations=off rdinit=/bin/busybox -- sh /init.sh' </dev/null | tee "$work/log"
grep -q '^the tests ended with status 0' "$work/log" || fail "The tests failed, or did not end within $minutes minutes"
