# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# title: bash, cpp and dtc for the board
#
# Makes an archive for each architecture, named after it, with what oxwire-layout and oxwire-doctor
# need beyond BusyBox.

# shellcheck source=scripts/debian.sh
. /oxwire/scripts/debian.sh

# keep FILE: copies it to the same place, with the libraries that it needs.
keep() {
	local library
	[[ ! -e $kept/$1 ]] || return 0
	install -D "$1" "$kept/$1"
	for library in $(readelf -d "$1" | sed -n 's/.*(NEEDED).*\[\(.*\)\]/\1/p'); do
		keep usr/lib/*-linux-*/"$library"
	done
}

for arch in arm64 armhf; do
	kept=/tmp/kept-$arch
	apt_for $arch
	unpack_with_dependencies /tmp/$arch bash coreutils cpp device-tree-compiler grep
	cd /tmp/$arch || exit
	for file in usr/bin/{bash,cpp,dtc,grep,realpath,sort} usr/libexec/gcc/*/*/cc1 usr/lib/ld-linux-*; do
		keep "$file"
	done
	mkdir $kept/bin
	ln -s /usr/bin/bash $kept/bin/bash
	(cd $kept && find bin usr | cpio --quiet --create --format=newc --owner=0:0) \
		>/tools/script-tools/$arch.cpio
done
