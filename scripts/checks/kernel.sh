# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# shellcheck disable=SC2154 # The variables are user-kernel.sh's.
#
# Whether Rust modules can be built for the kernel.

another_kernel="install Debian's kernel ${known_series[0]}, or build one as docs/kernel.md says"

check_architecture() {
	local kernel_is_v6 board_is_v6
	[[ $(config ARM) && ! $(config CPU_32v7) ]] && kernel_is_v6=1
	[[ ! ${KDIR:-} && $(uname -m) == armv[56]* ]] && board_is_v6=1
	[[ ${kernel_is_v6:-}${board_is_v6:-} ]] || return 0
	problem "this kernel is for ARMv6, and Rust in Linux needs ARMv7 or later" \
		"use a Pi 2 or later, or a Zero 2, with an ARMv7 or arm64 kernel"
	return 1
}

# A series that is not known to be too old is tried, since it may work.
check_version() {
	[[ $series ]] || return 0
	if [[ " ${known_series[*]} " == *" $series "* ]]; then
		ok "Linux $release"
	elif printf '%s\n' "$series" "${known_series[-1]}" | sort -CV; then
		problem "Linux $release is too old: Oxwire needs ${known_series[-1]} or later" "$another_kernel"
	else
		echo "note:    Oxwire is written for Linux ${known_series[*]}, not for $series, whose Rust API may differ"
	fi
}

check_options() {
	local option missing=''
	[[ $kernel_config ]] || return 0
	if [[ $(config RUST) ]]; then
		ok "CONFIG_RUST is set"
	else
		problem "the kernel was built without CONFIG_RUST" "$another_kernel"
	fi
	while read -r option; do
		[[ $(config "$option") ]] || missing+=" CONFIG_$option"
	done < <(sed -nE '/^# Required/,/^$/s/^CONFIG_(.*)=y$/\1/p' "$scripts/../system/kernel.config")
	[[ ! $missing ]] ||
		problem "the kernel lacks$missing" "rebuild it with system/kernel.config, as docs/kernel.md says"
}

check_build_tree() {
	if [[ -f $kdir/Module.symvers && -f $kdir/include/config/kernel.release ]]; then
		ok "kernel headers in $kdir"
	elif [[ ${KDIR:-} ]]; then
		problem "$kdir is not a kernel tree that has been built" \
			"set KDIR to the folder that holds the kernel's .config and Module.symvers"
	else
		problem "there are no kernel headers in $kdir" \
			"sudo apt-get install linux-headers-$release, or set KDIR to the kernel's build tree"
	fi
}

check_metadata() {
	if has_own_metadata || has_rebuilt_metadata; then
		ok "Rust metadata"
	elif is_debian_kernel; then
		problem "Debian's kernel headers have no Rust metadata (rust/libkernel.rmeta)" \
			"sudo make install rebuilds it, as do the package and sudo make metadata"
	else
		problem "$kdir has no Rust metadata (rust/libkernel.rmeta)" \
			"set KDIR to the tree that the kernel was built in; header packages leave the metadata out"
	fi
}

check_memory_for_metadata() {
	local needed=1500 have
	! has_own_metadata && ! has_rebuilt_metadata && [[ -f $sysroot/proc/meminfo ]] || return 0
	have=$(awk '/^(Mem|Swap)Total:/ { kib += $2 } END { print int(kib / 1024) }' "$sysroot/proc/meminfo")
	((have >= needed)) ||
		problem "rebuilding the Rust metadata needs $needed MiB of memory and swap, and there are $have" \
			"on a PC, run make binary-deb RELEASE=$release; or add a swap file; see docs/install.md"
}

check_prebuilt_modules() {
	if has_modules "$release"; then
		ok "modules for Linux $release"
	else
		problem "Linux $release has no Oxwire modules" "$(prebuilt_cure "$release")"
	fi
}

# Boot loaders take the newest kernel.
check_next_boot() {
	local next
	next=$(printf '%s\n' "$sysroot"/boot/vmlinuz-* | sort -V | sed -n '$s/.*vmlinuz-//p')
	[[ $next && $next != "$release" ]] && has_modules "$release" && ! has_modules "$next" || return 0
	problem "the newest kernel, $next, has no Oxwire modules: they will be missing after the next boot" \
		"sudo $scripts/new-kernel $next tries to build them, and says what to do"
}

check_kernel() {
	local before=$problems
	check_architecture || return
	check_version
	check_options
	((problems == before)) && check_build_tree
	((problems == before))
}
