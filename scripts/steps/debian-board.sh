# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# title: a Debian arm64 system with the stock kernel (about 4 minutes)
# needs: linux
#
# Makes root/, which is what a user has before installing Oxwire, and tools/ to run and pack it.

# shellcheck source=scripts/debian.sh
. /oxwire/scripts/debian.sh
release=$(cat /tools/linux/release)
in_root() { /oxwire/tests/package/in-root "$PWD/root" "$@"; }

rm -rf root tools
apt_for amd64
unpack tools qemu-user e2fsprogs libext2fs2t64 libcom-err2

# Unpacked first so that there is a dpkg to run, which then installs them properly.
apt_for arm64
apt-get install --yes --download-only '?essential' apt mawk
mkdir -p root/debs
cp /tmp/apt/archives/*.deb root/debs
unpack_fetched root
echo force-unsafe-io >root/etc/dpkg/dpkg.cfg.d/unsafe-io
printf 'path-exclude=/usr/share/%s/*\n' man locale >root/etc/dpkg/dpkg.cfg.d/lean
ln -s mawk root/usr/bin/awk
in_root sh -ec 'dpkg --force-depends --install /debs/base-passwd_* /debs/base-files_* /debs/*.deb; rm -r /debs'

grep '^deb ' /etc/apt/sources.list >root/etc/apt/sources.list
cat >root/etc/apt/apt.conf.d/in-root <<'EOF'
Acquire::Languages "none";
DPkg::Path "/native/bin:/usr/sbin:/usr/bin";
EOF
mkdir -p root/etc/initramfs-tools/conf.d
printf '%s\n' MODULES=list COMPRESSLEVEL=1 FSTYPE=ext4 RESUME=none >root/etc/initramfs-tools/conf.d/board
printf '%s\n' sdhci-iproc mmc_block ext4 >root/etc/initramfs-tools/modules

in_root apt-get update --error-on=any
in_root apt-get install --yes --no-install-recommends -o DPkg::Options::=--force-confold \
	systemd-sysv udev zstd initramfs-tools linux-base/trixie-backports linux-{image,headers}-"$release"
in_root apt-get clean
