# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# shellcheck disable=SC2154 # The variables are user-kernel.sh's.
#
# Whether the modules can be built for the kernel.

# Prints how this system's vendor supplies a kernel that is new enough.
newer_kernel_cure() {
	local oldest=${known_series[-1]}
	if grep -qsE '^VERSION_CODENAME=(buster|bullseye|bookworm)$' "$sysroot/etc/os-release"; then
		echo "move to a system that is based on Debian 13 (trixie), which has the compilers too"
		return
	fi
	case $release in
	*+rpt-*) echo "sudo apt-get update && sudo apt-get dist-upgrade, and reboot" ;;
	*-bone* | *-ti-r*) echo "sudo apt-get update && sudo apt-get install bbb.io-kernel-$oldest-bone, and reboot" ;;
	*+deb*) echo "sudo apt-get install -t trixie-backports linux-image-$(flavour "$release"), and reboot" ;;
	*) echo "install Linux $oldest or later, or build it as docs/kernel.md says" ;;
	esac
}

check_architecture() {
	local kernel_is_v6 board_is_v6
	[[ $(config ARM) && ! $(config CPU_32v7) ]] && kernel_is_v6=1
	[[ ! ${KDIR:-} && $(uname -m) == armv[56]* ]] && board_is_v6=1
	[[ ${kernel_is_v6:-}${board_is_v6:-} ]] || return 0
	problem "this kernel is for ARMv6, and Rust in Linux needs ARMv7 or later" \
		"use a Pi 2 or later, or a Zero 2, with an ARMv7 or arm64 kernel"
	return 1
}

# The 32-bit Raspberry Pi OS boots a 64-bit kernel on a Pi 4 or 5, and has no compiler for it.
check_word_size() {
	[[ $(uname -m) == aarch64 && $(getconf LONG_BIT 2>/dev/null) == 32 && ! $(config ARM) && ! ${CROSS_COMPILE:-} ]] ||
		return 0
	problem "this is a 32-bit system with a 64-bit kernel, for which it cannot build modules" \
		"install the 64-bit system; or on a Pi 3 or a Zero 2, put arm_64bit=0 in config.txt and reboot"
	return 1
}

# A series that is not known to be too old is tried, since it may work.
check_version() {
	[[ $series ]] || return 0
	if [[ " ${known_series[*]} " == *" $series "* ]]; then
		ok "Linux $release"
	elif printf '%s\n' "$series" "${known_series[-1]}" | sort -CV; then
		problem "Linux $release is too old: Oxwire needs ${known_series[-1]} or later" "$(newer_kernel_cure)"
	else
		echo "note:    Oxwire is written for Linux ${known_series[*]}, not for $series, whose Rust API may differ"
	fi
}

check_options() {
	local option missing=''
	[[ $kernel_config ]] || return 0
	[[ ! $(config RANDSTRUCT) ]] ||
		problem "the kernel has CONFIG_RANDSTRUCT, so Rust cannot know the layout of its structures" \
			"rebuild it with system/kernel.config, as docs/kernel.md says"
	for option in CFI LTO KASAN_SW_TAGS; do
		[[ ! $(config $option) ]] || has_own_metadata ||
			problem "the kernel has CONFIG_$option, for which its Rust crates cannot be built here" \
				"rebuild it with CONFIG_RUST, or without that option, and set KDIR to its build tree"
	done
	# Older bindings give C's enums the type hashes of integers.
	[[ ! $(config CFI) || $(config CFI_PERMISSIVE) ]] || ! has_own_metadata ||
		grep -qs 9irqreturn "$kdir/rust/libbindings.rmeta" ||
		problem "the kernel has CONFIG_CFI, and would oops at an interrupt handler that is written in Rust" \
			"rebuild it without that option, or from the newest Linux ${known_series[0]}"
	while read -r option; do
		[[ $(config "$option") ]] || missing+=" CONFIG_$option"
	done < <(sed -nE '/^# Required/,/^$/s/^CONFIG_(.*)=y$/\1/p' "$scripts/../system/kernel.config")
	[[ ! $missing ]] ||
		problem "the kernel lacks$missing" "rebuild it with system/kernel.config, as docs/kernel.md says"
}

check_build_tree() {
	if [[ -f $kdir/Module.symvers && -f $kdir/include/config/kernel.release ]]; then
		ok "kernel headers in $kdir"
		return
	elif [[ ${KDIR:-} ]]; then
		problem "$kdir is not a kernel tree that has been built" \
			"set KDIR to the folder that holds the kernel's Module.symvers"
	else
		problem "there are no kernel headers in $kdir" \
			"sudo apt-get install linux-headers-$release, or set KDIR to the kernel's build tree"
	fi
	return 1
}

check_prebuilt_modules() {
	if has_modules "$release"; then
		ok "modules for Linux $release"
	else
		problem "Linux $release has no Oxwire modules" "$(prebuilt_cure "$release")"
	fi
}

check_next_boot() {
	local next
	next=$(newest_kernel)
	[[ $next && $next != "$release" ]] && has_modules "$release" && ! has_modules "$next" || return 0
	problem "the newest kernel, $next, has no Oxwire modules: they will be missing after the next boot" \
		"sudo $scripts/new-kernel $next tries to build them, and says what to do"
}

# What no package can mend.
check_kernel() {
	local before=$problems
	check_architecture && check_word_size || return
	check_version
	check_options
	((problems == before))
}
