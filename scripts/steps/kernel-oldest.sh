# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# title: headers and Rust metadata of the oldest kernel series (about 3 minutes)
# inputs: scripts/kernel-series scripts/small-kernel.sh tests/board/kernel/common.config tests/board/kernel/pi2.config
#
# Makes build/ and flags, as a kernel step does, but no kernel: enough to compile the modules.

# shellcheck source=scripts/debian.sh
. /oxwire/scripts/debian.sh
# shellcheck source=scripts/small-kernel.sh
. /oxwire/scripts/small-kernel.sh

rm -rf source build
apt_for armhf
unpack_linux_source source "$(sort -V /oxwire/scripts/kernel-series | head -n 1)"
configure_kernel "$PWD/source" arm common.config pi2.config
"${make[@]}" modules_prepare
