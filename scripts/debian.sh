# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Fetching Debian's packages from a set-up step, without installing them.

# Points apt at fresh package lists of its own, for ARCH: the root's lists may be months old, and
# backports drop their old files.
apt_for() {
	rm -rf /tmp/apt
	mkdir -p /tmp/apt/{lists,archives}/partial
	: >/tmp/apt/status
	cat >/tmp/apt/conf <<-EOF
		Dir::State::lists "/tmp/apt/lists";
		Dir::State::status "/tmp/apt/status";
		Dir::Cache "/tmp/apt";
		APT::Architecture "$1";
		APT::Architectures { "$1"; };
		APT::Install-Recommends "false";
		APT::Sandbox::User "$(id -un)";
		Acquire::Languages "none";
		Acquire::Retries "3";
		Debug::NoLocking "true";
	EOF
	export APT_CONFIG=/tmp/apt/conf
	apt-get update --error-on=any
}

unpack_fetched() {
	local deb
	mkdir -p "$1"
	for deb in /tmp/apt/archives/*.deb; do
		dpkg-deb --extract "$deb" "$1"
		rm "$deb"
	done
}

# unpack DIR PACKAGE...
unpack() {
	(cd /tmp/apt/archives && apt-get download "${@:2}")
	unpack_fetched "$1"
}

# unpack_with_dependencies DIR PACKAGE...
unpack_with_dependencies() {
	apt-get install --yes --download-only "${@:2}"
	unpack_fetched "$1"
}

# unpack_linux_source DIR SERIES: the newest point release in the index of sources, which keeps a
# series after its binary packages have gone.
unpack_linux_source() {
	local version
	version=$(apt-cache showsrc --only-source linux | sed -n "s/^Version: \($2[.-]\)/\1/p" | sort -V | tail -n 1)
	if [[ ! $version ]]; then
		echo "Debian no longer has the source of Linux $2: see scripts/kernel-series" >&2
		return 1
	fi
	(cd /tmp/apt && apt-get source --download-only --only-source "linux=$version")
	mkdir "$1"
	tar -I 'xz -T0' -xf /tmp/apt/linux_*.orig.tar.xz --strip-components=1 -C "$1"
}
