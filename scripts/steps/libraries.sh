# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# title: Go's and Node's SPI libraries, for the board (about 2 minutes)
# inputs: tests/guest/files/spi/with_exp_spi.go
#
# Makes libraries.cpio, for arm64: a Go program, and Node with spi-device. Both are cross-compiled.

# shellcheck source=scripts/debian.sh
. /oxwire/scripts/debian.sh
host=/tmp/host
target=/tmp/target
kept=/tmp/kept

apt_for amd64
unpack_with_dependencies $host golang-go npm
unpack $host golang-golang-x-exp-dev

GOROOT=$(realpath $host/usr/lib/go) GOPATH=$host/usr/share/gocode GO111MODULE=off GOARCH=arm64 \
	$host/usr/bin/go build -o $kept/usr/local/bin/with_exp_spi \
	/oxwire/tests/guest/files/spi/with_exp_spi.go

# Debian's Node loads parts of itself from /usr/share, so it gets a view of its own.
LD_LIBRARY_PATH=$host/usr/lib/x86_64-linux-gnu unshare --map-root-user --mount sh -ec "
	mount --bind $host/usr/share /usr/share
	cd /tmp
	$host/usr/bin/node /usr/share/nodejs/npm/bin/npm-cli.js pack spi-device@3.1.2 \
		--cafile=/etc/ssl/certs/ca-certificates.crt"

apt_for arm64
unpack_with_dependencies $target nodejs node-bindings
(cd $target && cp -a --parents usr/bin/node usr/share/nodejs usr/lib/{,aarch64-linux-gnu/}*.so* $kept)

addon=$kept/usr/share/nodejs/spi-device
mkdir -p $addon/build
tar -xf /tmp/spi-device-*.tgz -C $addon --strip-components=1
unpack_with_dependencies $target libnode-dev node-nan libstdc++-14-dev
ln -s usr/lib $target/lib
clang++ --target=aarch64-linux-gnu --sysroot=$target -fuse-ld=lld -shared -fPIC -w \
	-DNODE_GYP_MODULE_NAME=spi -I$target/usr/include/node -I$target/usr/share/nodejs/nan \
	-o $addon/build/spi.node $addon/src/*.cc

(cd $kept && find usr | cpio --quiet --create --format=newc --owner=0:0) >libraries.cpio
