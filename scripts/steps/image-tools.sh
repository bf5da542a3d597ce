# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# title: mmdebstrap, genimage and what they run

# shellcheck source=scripts/debian.sh
. /oxwire/scripts/debian.sh

apt_for amd64
unpack . mmdebstrap qemu-user genimage libconfuse2 libconfuse-common dosfstools mtools \
	e2fsprogs libext2fs2t64 libcom-err2 libss2
