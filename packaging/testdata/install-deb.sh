#!/bin/sh
# Usage: install-deb.sh FILE, as process 1 of new mount, network and process
# namespaces, in an empty folder.
set -eux

# Every change goes to memory, and the system's own systemd is out of reach.
mount -t tmpfs tmpfs /run
for dir in etc usr var; do
	mkdir /run/$dir.upper /run/$dir.work
	mount -t overlay overlay -o lowerdir=/$dir,upperdir=/run/$dir.upper,workdir=/run/$dir.work /$dir
done
PATH=/usr/sbin:/usr/bin:/sbin:/bin
ip link set lo up

unit=/usr/lib/systemd/system/earshot.service
wanted=/etc/systemd/system/multi-user.target.wants/earshot.service
setting() { sed -n "s/^$1=//p" $unit; }

dpkg --install "$1"
if command -v systemd-analyze; then
	test -z "$(systemd-analyze verify $unit 2>&1 | grep earshot)"
	test -L $wanted
fi

# A key saved with no care for its mode is for the daemon alone.
earshot keygen >/etc/earshot/mesh.key
setpriv --reuid earshot --regid earshot --clear-groups test -r /etc/earshot/mesh.key
setpriv --reuid nobody --regid nogroup --clear-groups test ! -r /etc/earshot/mesh.key

# Start it as systemd would.
user=$(setting User)
install -d -o "$user" -m "$(setting StateDirectoryMode)" "/var/lib/$(setting StateDirectory)"
# shellcheck disable=SC2046 # the command's words
(cd / && exec setpriv --reuid "$user" --regid "$user" --clear-groups --no-new-privs $(setting ExecStart)) &
daemon=$!
get() { curl -fsS --noproxy '*' --retry 60 --retry-delay 1 --retry-connrefused "http://127.0.0.1:8747$1"; }
get /healthz

head -c 1000000 /dev/urandom >lesson
earshot add lesson
get /files/lesson | cmp - lesson
kill $daemon
wait $daemon

echo '# edited' >>/etc/earshot/earshot.toml
dpkg --install "$1"
grep -q edited /etc/earshot/earshot.toml

dpkg --purge earshot
for gone in /usr/bin/earshot /etc/earshot/earshot.toml $unit $wanted; do
	test ! -e "$gone"
	test ! -L "$gone"
done
test -s /var/lib/earshot/admin.token
