#!/bin/sh
# Usage: install.sh BINARY PREFIX [DESTDIR]. `make install` and the Debian package both get their files from here.
set -eu
umask 022
binary=$1 prefix=${2%/} destdir=${3:-}

# The prefix is written into the config and the unit, through sed.
case $prefix in
[!/]* | *[\&\|\\\#:\$]*)
	printf 'PREFIX must be an absolute path without & | \\ # : or $, not %s\n' "$prefix" >&2
	exit 2
	;;
esac

# Only a system's prefix gets a service, /etc and /var. Any other holds all that is installed.
case $prefix in
/usr | /usr/local) root= ;;
*) root=$prefix ;;
esac
to=$destdir$prefix etc=$destdir$root/etc/modbus-collector
share=$to/share/modbus-collector

# put MODE TARGET writes its input to a new file, so that a running binary can be replaced.
put() {
	mkdir -p "$(dirname "$2")"
	(umask 077 && cat >"$2.new")
	chmod "$1" "$2.new"
	mv -f "$2.new" "$2"
}

completion() {
	script=$("$binary" completion "$1")
	printf '%s\n' "$script" | put 644 "$to/share/$2"
}

put 755 "$to/bin/collector" <"$binary"
completion bash bash-completion/completions/collector
completion fish fish/vendor_completions.d/collector.fish
if [ "$prefix" = /usr ]; then
	completion zsh zsh/vendor-completions/_collector
else
	completion zsh zsh/site-functions/_collector
fi

find schemas grafana/dashboards grafana/provisioning docs examples LICENSE -type f | while read -r file; do
	put 644 "$share/$file" <"$file"
done
[ ! -e README.md ] || put 644 "$share/README.md" <README.md

if [ ! -e "$etc/collector.yaml" ] && [ ! -L "$etc/collector.yaml" ]; then
	sed -e "s|=\.\./schemas|=$prefix/share/modbus-collector/schemas|" -e "s|^data_dir: [^ ]*|data_dir: $root/var/lib/modbus-collector|" \
		examples/collector.yaml | put 644 "$etc/collector.yaml"
fi
# A config with no data_dir, as `collector scan` prints it, means ./data. The link makes that the same folder.
mkdir -p "$destdir$root/var/lib/modbus-collector"
[ -e "$etc/data" ] || [ -L "$etc/data" ] || ln -s ../../var/lib/modbus-collector "$etc/data"

[ -z "$root" ] || exit 0
[ -e "$etc/secrets.env" ] || put 600 "$etc/secrets.env" <deploy/systemd/secrets.env
sed "s|/usr/bin/collector|$prefix/bin/collector|; s|/usr/share/|$prefix/share/|" deploy/systemd/modbus-collector.service |
	put 644 "$to/lib/systemd/system/modbus-collector.service"
put 644 "$to/lib/sysusers.d/modbus-collector.conf" <deploy/systemd/sysusers.conf
put 644 "$to/lib/tmpfiles.d/modbus-collector.conf" <deploy/systemd/tmpfiles.conf
