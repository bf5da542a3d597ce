# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Writing a file so that a failure, a signal or a power cut leaves it whole: the old or the new.

# replace FILE COMMAND...: makes FILE of what COMMAND prints, and says so if it was something else.
replace() (
	if [[ $1 == - ]]; then
		"${@:2}"
		exit
	elif [[ $1 == /dev/stdout || (-e $1 && ! -f $1) ]]; then
		"${@:2}" >"$1"
		exit
	fi
	file=$(readlink -f -- "$1") || die "the folder of $1 is missing"
	draft=${file%/*}/.${file##*/}.$$
	trap 'rm -f "$draft"' EXIT
	{ : >"$draft"; } 2>/dev/null || die "cannot write in ${file%/*}/: use sudo, or another folder"
	# Unlike dtc, cat notices a full disk.
	set -o pipefail
	"${@:2}" | cat >"$draft" || exit
	! cmp -s "$draft" "$file" || exit 0
	[[ -e $file ]] && news="oxwire: replaced the earlier $1" || news=''
	sync "$draft" && mv -f "$draft" "$file" && sync "${file%/*}/" || exit
	[[ ! $news ]] || echo "$news" >&2
)
