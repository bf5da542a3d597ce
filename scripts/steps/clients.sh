# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# title: Python and Debian's SPI, I2C and IIO programs, for the board
# needs: linux
#
# Makes clients.cpio, for arm64. The board unpacks it at each boot, so it has only what the programs
# use, and Python's library is compiled beforehand.

# shellcheck source=scripts/debian.sh
. /oxwire/scripts/debian.sh
all=/tmp/all
kept=/tmp/kept
libraries=usr/lib/aarch64-linux-gnu

apt_for arm64
unpack_with_dependencies $all python3 python3-{spidev,periphery,luma.oled,smbus2,pil,libiio} \
	spi-tools flashrom i2c-tools libiio-utils lm-sensors libc-bin

keep() {
	(cd $all && cp -a --parents "$@" $kept)
}

mkdir -p $kept/usr/local/bin
cd $all || exit
keep usr/bin/python3{,.[0-9][0-9]} usr/lib/python3* usr/bin/spi-{config,pipe} \
	usr/sbin/{flashrom,i2c{detect,get,set,transfer}} usr/lib/ld-linux-aarch64.so.1 \
	usr/bin/{iio_{attr,info,readdev},sensors} usr/sbin/ldconfig
rm -rf $kept/usr/lib/python3.*/{test,pydoc_data,_pyrepl,unittest,config-*,sitecustomize.py}
rm $kept/usr/lib/python3.*/lib-dynload/_{test,dbm,sqlite3,ssl,hashlib,curses}*
python3 -m compileall -q -b -j0 -s $kept -p / $kept/usr/lib
find $kept/usr/lib -name '*.py' -delete

# The libraries that those need, and that these need in turn.
while
	missing=$(find $kept -type f \( -perm -u+x -o -name '*.so*' \) -exec readelf -d {} + 2>/dev/null |
		sed -n 's/.*(NEEDED).*\[\(.*\)\]/\1/p' | sort -u |
		while read -r name; do [[ -e $kept/$libraries/$name ]] || echo "$name"; done) || true
	[[ $missing ]]
do
	for name in $missing; do
		install -D "$all/$libraries/$name" "$kept/$libraries/$name"
	done
done

# The kernel's own test program, also as a 32-bit one.
source=/tools/linux/source/tools/spi/spidev_test.c
headers=/tmp/headers/linux/spi
mkdir -p $headers
cp /tools/linux/source/include/uapi/linux/spi/{spi,spidev}.h $headers
aarch64-linux-gnu-gcc -O2 -s -I/tmp/headers -o $kept/usr/local/bin/spidev_test $source
arm-linux-gnueabihf-gcc -O2 -s -static -I/tmp/headers -o $kept/usr/local/bin/spidev_test-armhf $source

(cd $kept && find usr | cpio --quiet --create --format=newc --owner=0:0) >/tools/clients/clients.cpio
