# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# title: the stock kernel for pi3 (about 3 minutes, or 10 if Debian's has gone)
# needs: linux
# inputs: scripts/debian-kernel.sh scripts/small-kernel.sh tests/board/kernel/common.config tests/board/kernel/stock.config

# shellcheck source=scripts/debian-kernel.sh
. /oxwire/scripts/debian-kernel.sh
# shellcheck source=scripts/small-kernel.sh
. /oxwire/scripts/small-kernel.sh

if [[ -d /tools/linux/debian ]]; then
	prepare_release /tools/linux
	take_kernel /tools/linux bcm2837-rpi-3-b.dtb
else
	build_kernel arm64 Image broadcom/bcm2837-rpi-3-b.dtb common.config stock.config
fi
