#!/bin/sh
# Installs Squid if it is missing, for benchmarks that run their own. Debian
# would also start it as a service, now and at every boot; this prevents both.
set -eu

PATH=$PATH:/usr/sbin:/sbin
need=$(dirname "$0")/need.sh
if command -v squid >/dev/null; then
	exit 0
fi

sudo=
if [ "$(id -u)" -ne 0 ]; then
	sudo=sudo
fi
if ! command -v apt-get >/dev/null || ! command -v "${sudo:-sh}" >/dev/null; then
	exec "$need" squid # It says what is missing.
fi

# Packages ask this program before they start a service. A machine that has
# one keeps its own policy.
policy=/usr/sbin/policy-rc.d
if [ ! -e $policy ]; then
	trap '$sudo rm -f $policy' EXIT
	trap 'exit 1' HUP INT TERM
	printf '#!/bin/sh\ncase "$*" in *squid*) exit 101 ;; esac\n' | $sudo tee $policy >/dev/null
	$sudo chmod 0755 $policy
fi
"$need" squid
$sudo update-rc.d squid disable
