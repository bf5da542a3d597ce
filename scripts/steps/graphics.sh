# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# title: Debian's ffmpeg, fbi and Qt, for the board (about 2 minutes)
# inputs: tests/guest/files/qt_show.cpp
#
# Makes graphics.cpio, for arm64. The board unpacks it into its memory, so it has only what the
# programs use.

# shellcheck source=scripts/debian.sh
. /oxwire/scripts/debian.sh
all=/tmp/all
kept=/tmp/kept
libraries=usr/lib/aarch64-linux-gnu

apt_for arm64
unpack_with_dependencies $all ffmpeg fonts-dejavu-mono libqt6gui6 qt6-qpa-plugins libstdc++-14-dev \
	libgif7 libexif12
unpack $all fbi qt6-base-dev
ln -s usr/lib $all/lib

mkdir -p $kept/usr/local/bin
(cd $all && cp -aL --parents usr/bin/{ffmpeg,fbi} usr/lib/ld-linux-aarch64.so.1 etc/fonts/fonts.conf \
	usr/share/fonts/truetype/dejavu/DejaVuSansMono.ttf \
	$libraries/qt6/plugins/platforms/libqlinuxfb.so $kept)
clang++ --target=aarch64-linux-gnu --sysroot=$all -fuse-ld=lld -std=c++17 -fPIC -s -DQT_NO_OPENGL \
	-I$all/usr/include/aarch64-linux-gnu/qt6 -o $kept/usr/local/bin/qt_show \
	/oxwire/tests/guest/files/qt_show.cpp -lQt6Gui -lQt6Core

# The libraries that those need, and that these need in turn. A few are in folders of their own.
while
	missing=$(find $kept -type f \( -perm -u+x -o -name '*.so*' \) -exec readelf -d {} + 2>/dev/null |
		sed -n 's/.*(NEEDED).*\[\(.*\)\]/\1/p' | sort -u |
		while read -r name; do [[ -e $kept/$libraries/$name ]] || echo "$name"; done) || true
	[[ $missing ]]
do
	for name in $missing; do
		install -D "$(find $all/$libraries -name "$name" -print -quit)" "$kept/$libraries/$name"
	done
done

(cd $kept && find etc usr | cpio --quiet --create --format=newc --owner=0:0) >graphics.cpio
