# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Building against one of Debian's own kernels, from a set-up step.
#
# Those kernels have Rust, but their headers lack the crates' metadata. The same source, options and
# compilers give the same metadata again, so the kernel itself needs no rebuild.

# shellcheck source=scripts/debian.sh
. /oxwire/scripts/debian.sh

# newest_release SERIES FLAVOUR: prints nothing if the series' binary packages have gone.
newest_release() {
	local release
	# The signed kernel comes some days after its headers, and stays after they have gone.
	for release in $(apt-cache pkgnames linux- |
		sed -nE "s/^linux-(binary|headers)-($1\.[0-9]+\+deb[0-9]+-$2)$/\2/p" | sort -rV | uniq -d); do
		# A mirror may list a package before it has the file.
		if (cd /tmp/apt && apt-get download -qq linux-{binary,headers}-"$release" >&2); then
			echo "$release"
			return
		fi
	done
}

# unpack_release RELEASE: makes release, debian/ with its packages unpacked, and source/.
unpack_release() {
	local source=linux-source-${1%.*} version
	version=$(apt-cache show "linux-binary-$1" | sed -n 's/^Version: //p' | sort -V | tail -n 1)
	rm -rf debian source
	unpack debian "$source=$version" linux-{base,binary,modules,headers}-"$1=$version"
	mkdir source
	tar -I 'xz -T0' -xf "debian/usr/src/$source.tar.xz" --strip-components=1 -C source
	rm "debian/usr/src/$source.tar.xz"
	echo "$1" >release
}

# prepare_release FOLDER: makes build/ and flags, from what unpack_release left in the folder.
prepare_release() {
	local release flags
	release=$(cat "$1/release")
	if [[ $release == *-arm64* ]]; then
		flags=(ARCH=arm64 CROSS_COMPILE=aarch64-linux-gnu- CROSS_COMPILE_COMPAT=arm-linux-gnueabihf-)
	else
		flags=(ARCH=arm CROSS_COMPILE=arm-linux-gnueabihf-)
	fi
	flags+=("KERNELRELEASE=$release")
	echo "${flags[*]}" >flags

	mkdir -p build
	cp "$1/debian/usr/src/linux-headers-$release"/{.config,Module.symvers} build
	make -C "$1/source" "O=$PWD/build" "${flags[@]}" "-j$(nproc)" olddefconfig modules_prepare
}

# take_modules FOLDER MODULE...: puts those that the release has as modules in modules/.
take_modules() {
	local module
	mkdir -p modules
	for module in "${@:2}"; do
		find "$1/debian/usr/lib/modules" -name "$module.ko.xz" -exec xz -dc {} + >"modules/$module.ko"
	done
	find modules -type f -empty -delete
}

# take_kernel FOLDER DTB: makes the rest of what scripts/small-kernel.sh says a kernel step leaves.
take_kernel() {
	local installed
	installed=$1/debian/usr/lib/modules/$(cat "$1/release")
	cp "$installed/vmlinuz" Image
	cp "$installed/modules.builtin" build
	find "$installed/dtb" -name "$2" -exec cp {} board.dtb \;
	take_modules "$1" bcm2835{_wdt,-dma} i2c-{bcm2835,dev} spi-bcm2835 spidev at25 mcp320x kfifo_buf \
		industrialio{,-triggered-buffer} st_{sensors,accel}{,_spi} regmap-spi
}
