# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# title: headers and Rust metadata of the kernel in RELEASE (about 3 minutes)
# inputs: scripts/debian-kernel.sh
# variable: OXWIRE_RELEASE
#
# Makes build/ and flags, as a kernel step does: enough to compile the modules.

# shellcheck source=scripts/debian-kernel.sh
. /oxwire/scripts/debian-kernel.sh

if [[ $OXWIRE_RELEASE == *-arm64* ]]; then apt_for arm64; else apt_for armhf; fi
if ! apt-cache show "linux-headers-$OXWIRE_RELEASE" >/dev/null; then
	echo "Debian has no such kernel, or no longer: upgrade the board's kernel" >&2
	exit 1
fi
unpack_release "$OXWIRE_RELEASE"
prepare_release "$PWD"
