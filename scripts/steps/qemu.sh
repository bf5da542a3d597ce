# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# title: QEMU (about 3 minutes)
# inputs: tests/board/qemu/devices.mak tests/board/qemu/oxwire_board.c
#
# Makes qemu-system-aarch64: Debian's source, with only the Raspberry Pi machines and one device of
# ours, which loads the board's models at run time.

# shellcheck source=scripts/debian.sh
. /oxwire/scripts/debian.sh
glue=/oxwire/tests/board/qemu

if [[ ! -d source ]]; then
	apt_for "$(dpkg --print-architecture)"
	(cd /tmp/apt && apt-get source --download-only qemu/trixie) # Not that of backports.
	rm -rf unpacking build
	dpkg-source --no-copy --extract /tmp/apt/qemu_*.dsc unpacking
	cp "$glue/devices.mak" unpacking/configs/devices/aarch64-softmmu/oxwire.mak
	cp "$glue/oxwire_board.c" unpacking/hw/arm
	echo "system_ss.add(files('oxwire_board.c'))" >>unpacking/hw/arm/meson.build
	mv unpacking source
fi

if [[ ! -e build/configured ]]; then
	rm -rf build
	mkdir build
	env -C build ../source/configure --target-list=aarch64-softmmu --with-devices-aarch64=oxwire \
		--without-default-features --without-default-devices --enable-tcg --enable-fdt=system \
		--disable-download --disable-install-blobs --disable-debug-info --disable-werror \
		--disable-qom-cast-debug --enable-trace-backends=nop
	touch build/configured
fi
ninja -C build "-j$(nproc)" qemu-system-aarch64

cp build/qemu-system-aarch64 .
mv source unpacking
rm -rf unpacking build
