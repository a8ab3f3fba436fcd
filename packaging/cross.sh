#!/bin/sh
# Usage: cross.sh ARCH COMMAND...
#
# Runs a command in which Go builds for one of OpenWrt's package architectures,
# and QEMU names the emulator that runs the result.
#
# The C compiler is zig, which brings a musl for each target. Debian's MIPS
# compilers are hard-float, and OpenWrt's kernels emulate no FPU.
set -eu

arch=$1
shift

case $arch in
mips_24kc)
	export GOARCH=mips GOMIPS=softfloat QEMU=qemu-mips-static QEMU_CPU=24Kc
	target='mips-linux-musleabi -mcpu=mips32r2+soft_float'
	;;
mipsel_24kc)
	export GOARCH=mipsle GOMIPS=softfloat QEMU=qemu-mipsel-static QEMU_CPU=24Kc
	target='mipsel-linux-musleabi -mcpu=mips32r2+soft_float'
	;;
arm_cortex-a7_neon-vfpv4)
	export GOARCH=arm GOARM=7 QEMU=qemu-arm-static QEMU_CPU=cortex-a7
	target='arm-linux-musleabihf -mcpu=cortex_a7'
	;;
aarch64_cortex-a53)
	# Not every A53 has the cryptography extension, so ask for plain ARMv8.
	export GOARCH=arm64 GOARM64=v8.0 QEMU=qemu-aarch64-static QEMU_CPU=cortex-a53
	target='aarch64-linux-musl -mcpu=baseline'
	;;
x86_64)
	export GOARCH=amd64 GOAMD64=v1 QEMU=qemu-x86_64-static QEMU_CPU=qemu64
	target='x86_64-linux-musl -mcpu=baseline'
	;;
*)
	echo "Unknown architecture '$arch'. docs/how-to/install.md lists those that Earshot is built for." >&2
	exit 1
	;;
esac

# Go's cache knows the compiler by CC's text, so no path goes into it.
zig=$("$(dirname "$0")/../scripts/zig.sh")
export PATH="$PATH:$zig" GOOS=linux CGO_ENABLED=1 CGO_CFLAGS=-Os CC="zig cc -target $target"
# zig builds musl anew for each set of flags, so cgo's trial links take the last link's.
export CGO_LDFLAGS='-O2 -s'
exec "$@"
