# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# shellcheck disable=SC2034 # The variables are for scripts/image.
#
# The image for a BeagleBone Black, which Debian's U-Boot starts.

arch=armhf flavour=armmp emulator=arm tree=beaglebone
packages=(u-boot-omap u-boot-menu)

# Runs in the new root.
configure_loader() {
	# U-Boot loads overlays 15.5 MiB above the initrd's start, so Debian's usual initrd would be damaged.
	echo MODULES=list >/etc/initramfs-tools/conf.d/small
	cat >/etc/initramfs-tools/hooks/card <<-'EOF'
		#!/bin/sh
		[ "$1" != prereqs ] || exit 0
		. /usr/share/initramfs-tools/hook-functions
		copy_modules_dir kernel/drivers/mmc
		manual_add_modules ext4 fixed gpio-omap i2c-omap tps65217 tps65217-regulator edma omap-dma
	EOF
	chmod +x /etc/initramfs-tools/hooks/card
	update-initramfs -c -k "$OXWIRE_RELEASE"

	mkdir /boot/dtbo
	cp /lib/firmware/oxwire-{oled,spi}.dtbo /boot/dtbo
	cat >>/etc/default/u-boot <<-'EOF'
		U_BOOT_PARAMETERS="console=ttyS0,115200 rw rootwait net.ifnames=0"
		U_BOOT_TIMEOUT=10
	EOF
	u-boot-update
}
