# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# shellcheck disable=SC2154 # The variables are user-kernel.sh's.
#
# Follows each of our device tree nodes on the running board to its device, driver and /dev nodes,
# and each device that `oxwire attach` has bound to its /dev nodes.

# Prints the folder of each enabled node that has one of our compatibles.
our_nodes() {
	local file
	grep -rlaz --include=compatible '^oxwire,' "$device_tree/" | sort | while read -r file; do
		grep -qsaz '^disabled' "${file%/*}/status" || readlink -f "${file%/*}"
	done
}

# device_of BUS NODE: prints the device that the kernel made of the node.
device_of() {
	local device
	for device in "$sysroot/sys/bus/$1"/devices/*; do
		[[ $device/of_node -ef $2 ]] && echo "$device" && return
	done
	return 1
}

# rival_of BUS NODE: prints the device that has the node's chip select or address.
rival_of() {
	local sibling
	for sibling in "${2%/*}"/*/; do
		cmp -s "$sibling/reg" "$2/reg" && device_of "$1" "$sibling" && return
	done
	return 1
}

driver_of() {
	[[ -e $1/driver ]] && basename "$(readlink "$1/driver")"
}

report_held() {
	local place='chip select' holder
	[[ $1 == */spi/* ]] || place=address
	holder=$(driver_of "$1") || holder='another device tree node'
	if [[ $1/of_node -ef $2 ]]; then
		problem "${1##*/} is held by $holder" "remove what binds $holder to it, and reboot"
	else
		problem "the $place of ${1##*/} is held by $holder" \
			"remove the overlay that adds $holder there, or use the one for your board's tree"
	fi
}

# check_module MODULE DEVICE: why a device has no driver.
check_module() {
	if [[ -d $sysroot/sys/module/$1 ]]; then
		problem "$1 refused $2" "sudo dmesg | grep -F '$2' gives the reason"
	elif PATH=$PATH:/usr/sbin modinfo "$1" &>/dev/null; then
		problem "$1 is installed but not loaded" "sudo modprobe $1, which says why if it cannot"
	else
		problem "$1 is not installed for Linux $(uname -r)" "sudo make install, or install the package"
	fi
}

# is_node FILE FOLDER: whether the file is the character device that the folder in sysfs describes.
is_node() {
	local number
	IFS=: read -ra number <"$2/dev"
	[[ $(LC_ALL=C stat -Lc '%F %t:%T' "$1" 2>&1) == "character special file $(printf %x:%x "${number[@]}")" ]]
}

# check_access DEVICE GROUP
check_access() {
	local entry file fault user=${SUDO_USER:-$(id -un)}
	for entry in "$1"/misc/* "$1"/iio:device*/dev; do
		entry=${entry%/dev}
		file=/dev/${entry##*/}
		if ! is_node "$sysroot$file" "$entry"; then
			[[ -e $sysroot$file ]] && fault='is another file, not the node' || fault='is missing'
			problem "$file $fault" "sudo oxwire attach ${1##*/}, and start no program before the node is there"
		elif [[ $(stat -c %G "$sysroot$file" 2>&1) != "$2" ]]; then
			problem "$file does not belong to group $2" "sudo oxwire-activate, which applies the udev rules"
		elif [[ $user != root && " $(id -nG ${SUDO_USER:+"$user"}) " != *" $2 "* ]]; then
			problem "$user may not use $file" "sudo adduser $user $2, then log in again"
		else
			ok "$file"
		fi
	done
}

# check_iio DEVICE: a stream's IIO device needs a module of its own.
check_iio() {
	local child
	for child in "$1"/spi_proto_iio.*; do
		[[ -e $child/driver ]] || check_module spi_proto_iio "${child##*/}"
	done
}

check_layouts() {
	if compgen -G "$sysroot/lib/firmware/oxwire/*.dtb" >/dev/null; then
		ok "/lib/firmware/oxwire has layout files"
	else
		problem "/lib/firmware/oxwire has no layout files, so no chip can be attached by name" \
			"sudo make install, or install the package"
	fi
}

# check_bound DEVICE MODULE
check_bound() {
	ok "${1##*/} is bound to $2"
	check_iio "$1"
	# A panel's nodes have one group, whichever way it is wired.
	if [[ $2 == i2c_oled ]]; then check_access "$1" i2c; else check_access "$1" spi; fi
}

# Prints each device that has one of our drivers, but none of our device tree nodes.
attached_devices() {
	local device
	for device in "$sysroot"/sys/bus/{i2c,spi}/devices/*; do
		case $(driver_of "$device") in
		i2c_oled | spi_proto) grep -qsaz '^oxwire,' "$device/of_node/compatible" || echo "$device" ;;
		esac
	done
}

check_node() {
	local node=$1 bus module device driver
	case $(tr -d '\0' <"$node/compatible") in
	oxwire,spi-proto*) bus=spi module=spi_proto ;;
	oxwire,bcm2835-spi*) bus=platform module=spi_host_bcm2835 ;;
	*) bus=i2c module=i2c_oled ;;
	esac
	[[ ! -e $node/dc-gpios ]] || bus=spi

	if ! device=$(device_of $bus "$node"); then
		if device=$(rival_of $bus "$node"); then
			report_held "$device" "$node"
		else
			problem "the bus of ${node##*/base} is not running" \
				"load its controller's driver; sudo dmesg shows if that failed, as for a pin in use"
		fi
	elif ! driver=$(driver_of "$device"); then
		check_module $module "${device##*/}"
	elif [[ ${driver//-/_} != "$module" ]]; then
		report_held "$device" "$node"
	else
		check_bound "$device" $module
	fi
}

# The Pi's firmware boots on after it drops a line's end or an unknown parameter.
check_config_txt() {
	local config=$sysroot/boot/firmware/config.txt line words word overlay
	[[ -r $config ]] || config=$sysroot/boot/config.txt
	[[ -r $config ]] || return 0
	while read -r line; do
		line=${line%%[[:space:]#]*}
		((${#line} <= 98)) ||
			problem "the firmware drops '${line:98}' from a line of $config" \
				"move the last parameters to a dtparam= line below it"
		IFS=,: read -ra words <<<"${line#dtoverlay=}"
		overlay=${config%/*}/overlays/${words[0]}.dtbo
		[[ -r $overlay ]] || continue
		for word in "${words[@]:1}"; do
			tr '\0' '\n' <"$overlay" | LC_ALL=C grep -qa -- "${word%%=*}\$" ||
				problem "${words[0]} has no parameter ${word%%=*}, so the firmware ignores it" \
					"correct it in $config, and reboot"
		done
	done < <(grep -aE '^\s*(dtoverlay=oxwire-|dtparam=)' "$config")
}

check_board() {
	local nodes node attached device
	if [[ ! -d $device_tree ]]; then
		ok "this machine has no device tree, so there is no board to check"
		return
	fi
	check_config_txt
	mapfile -t nodes < <(our_nodes)
	for node in "${nodes[@]}"; do
		check_node "$node"
	done
	mapfile -t attached < <(attached_devices)
	for device in "${attached[@]}"; do
		check_bound "$device" "$(driver_of "$device")"
	done
	[[ ! -d $sysroot/sys/module/spi_proto ]] || check_layouts
	((${#nodes[@]} + ${#attached[@]} == 0)) || return 0

	problem "nothing is attached, and no Oxwire overlay is applied" \
		"run sudo oxwire attach, or name an overlay in config.txt or uEnv.txt and reboot"
	for device in "$sysroot"/sys/bus/spi/devices/*; do
		[[ $(driver_of "$device") != spidev ]] ||
			problem "the chip select of ${device##*/} is held by spidev" \
				"to use it, run sudo oxwire attach ${device##*/} CHIP, or apply the oxwire-spi overlay with cs=${device##*.}"
	done
}
