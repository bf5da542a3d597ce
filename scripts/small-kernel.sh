# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Building a small kernel for the test board.
#
# Every kernel step leaves the same things in its folder: Image, board.dtb, modules/ (mainline's,
# in one folder), build/ (to build modules against) and flags (the make variables for that).

# configure_kernel SOURCE ARCH FRAGMENT...: also sets `make` to the command that builds it.
configure_kernel() {
	local source=$1 arch=$2
	shift 2
	echo "ARCH=$arch LLVM=1" >flags
	make=(make -C "$source" "O=$PWD/build" "ARCH=$arch" LLVM=1 "-j$(nproc)")

	(cd /oxwire/tests/board/kernel && grep -h '^CONFIG' "$@") >wanted
	"${make[@]}" "KCONFIG_ALLCONFIG=$PWD/wanted" allnoconfig
	if grep -v '=n$' wanted | grep -vxFf build/.config; then
		echo "Kconfig dropped the options above: a dependency is missing" >&2
		exit 1
	fi
}

# build_kernel ARCH IMAGE DTB FRAGMENT...
build_kernel() {
	local arch=$1 image=$2 dtb=$3
	configure_kernel /tools/linux/source "$arch" "${@:4}"
	"${make[@]}" "$image" modules "$dtb"
	cp "build/arch/$arch/boot/$image" Image
	cp "build/arch/$arch/boot/dts/$dtb" board.dtb
	mkdir -p modules
	find build -name '*.ko' -exec cp -t modules {} +
}
