#!/bin/sh
# The guest's first and only script: see boot.sh.

export PATH=/bin
busybox mkdir -p /dev /proc /sys /tmp
busybox mount -t devtmpfs dev /dev
busybox mount -t proc proc /proc
busybox mount -t sysfs sys /sys
busybox mount -t tmpfs tmp /tmp

for module in /modules/*; do
	case $module in
	# Radios are not used twice, so there are enough for all the tests.
	*hwsim*) busybox insmod "$module" radios=32 ;;
	# Some are for a kind of processor that the guest may lack.
	*) busybox insmod "$module" 2>/dev/null ;;
	esac
done

WIFI_GUEST=1 wifi.test -test.v -test.run "$(busybox cat /pattern)"
echo "the tests ended with status $?"
busybox poweroff -f
