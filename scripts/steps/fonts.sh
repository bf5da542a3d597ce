# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# title: the panels' fonts
# inputs: scripts/fonts tool/font/Cargo.toml tool/font/src/*.rs
#
# Makes fonts/, as `make install` would.

# shellcheck source=scripts/debian.sh
. /oxwire/scripts/debian.sh
root=/tmp/packages

apt_for "$(dpkg --print-architecture)"
# shellcheck disable=SC2046 # A list of words.
unpack $root $(/oxwire/scripts/fonts --packages) libfreetype6 libbrotli1 libpng16-16t64
libraries=$root/usr/lib/$(gcc -print-multiarch)
FONT_ROOT=$root PATH=$PATH:$root/usr/bin LD_LIBRARY_PATH=$libraries /oxwire/scripts/fonts fonts
