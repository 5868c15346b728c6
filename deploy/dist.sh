#!/bin/sh
# Usage: dist.sh HOST_BINARY FOLDER PLATFORM..., with VERSION and NFPM set. `make dist` runs it.
set -eu
umask 022
host_binary=$1 dist=$2
shift 2
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p "$dist"
rm -f "$dist"/collector_* "$dist"/modbus-collector_*.deb

# licences prints those of Go and of each module in the binary for GOOS and GOARCH, and fails if a module has none.
licences() {
	printf '==== Modbus Collector\n\n'
	cat LICENSE
	go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}}@{{.Version}} {{.Dir}}{{end}}{{end}}' ./cmd/collector >"$work/modules"
	goroot=$(go env GOROOT)
	# Distributions move Go's own licence. The Go project's modules carry the same one.
	[ -e "$goroot/LICENSE" ] || goroot=$(go list -m -f '{{.Dir}}' golang.org/x/sys)
	printf '\n==== Go\n\n'
	cat "$goroot/LICENSE"
	sort -u "$work/modules" | while read -r module folder; do
		find "$folder" -type f ! -name '*.go' ! -path '*/testdata/*' \
			\( -iname 'licen[cs]e*' -o -iname '*-licen[cs]e*' -o -iname 'copying*' -o -iname 'notice*' -o -name 'e[dp]l-v*' \) | sort >"$work/files"
		[ -s "$work/files" ] || { echo "$module has no licence file" >&2 && exit 1; }
		while read -r file; do
			printf '\n==== %s%s\n\n' "$module" "${file#"$folder"}"
			cat "$file"
		done <"$work/files"
	done
}

# package BINARY LICENCES DEBIAN_ARCH stages the host's binary, which has to run for the completions, then swaps it.
package() {
	rm -rf "$work/root"
	sh deploy/install.sh "$host_binary" /usr "$work/root"
	cp "$1" "$work/root/usr/bin/collector"
	mkdir -p "$work/root/usr/share/doc/modbus-collector"
	cp "$2" "$work/root/usr/share/doc/modbus-collector/copyright"
	ROOT=$work/root ARCH=$3 "$NFPM" package --config deploy/debian/nfpm.yaml --packager deb --target "$dist/modbus-collector_${VERSION}_$3.deb"
}

for platform; do
	export GOOS="${platform%-*}" GOARCH="${platform#*-}" GOARM=7 CGO_ENABLED=0
	debian_arch=$GOARCH
	[ "$GOARCH" != armv7 ] || GOARCH=arm debian_arch=armhf
	name=$dist/collector_${VERSION}_$platform
	binary=$name$(go env GOEXE)
	make --no-print-directory build BIN="$binary" VERSION="$VERSION"
	licences >"$name.licences.txt"
	[ "$GOOS" != linux ] || package "$binary" "$name.licences.txt" "$debian_arch"
done

cd "$dist"
sum="shasum -a 256"
! command -v sha256sum >/dev/null || sum=sha256sum
$sum -- *collector_* >SHA256SUMS
