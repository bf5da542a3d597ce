# SPDX-License-Identifier: GPL-2.0
#
# Checks how much stack a module for ARMv7 needs. It reads `objdump -drC --no-show-raw-insn`.
#
# It prints a line for each function: its frame, the most that it needs with the functions that it
# calls, and its name. It fails if those exceed max_frame or max_chain. Calls through pointers and
# into the kernel are not followed, nor are panics, and a recursive function counts once.

function number(text, value, i) {
	if (text !~ /^0x/)
		return text + 0
	for (i = 3; i <= length(text); i++)
		value = value * 16 + index("0123456789abcdef", substr(text, i, 1)) - 1
	return value
}

function immediate() {
	match($0, /#-?[0-9a-fx]+/)
	text = substr($0, RSTART, RLENGTH)
	sub(/#-?/, "", text)
	return number(text)
}

# Counts a list such as {r4, r5, lr} or {d8-d11}.
function registers(list, items, ends, count, i) {
	list = substr($0, index($0, "{"))
	for (i = split(list, items, ","); i > 0; i--) {
		gsub(/[^-0-9]/, "", items[i])
		count += split(items[i], ends, "-") == 2 ? ends[2] - ends[1] + 1 : 1
	}
	return count
}

function chain(name, i, callee, depth) {
	if (name in deepest || !(name in frame) || name ~ /^core::panicking/)
		return name in deepest ? deepest[name] : 0
	deepest[name] = 0
	for (i = 1; i <= calls[name]; i++) {
		callee = callees[name, i]
		if (chain(callee) > depth) {
			depth = deepest[callee]
			next_in_chain[name] = callee
		}
	}
	return deepest[name] = frame[name] + depth
}

function complain(text) {
	print module ": " text | "cat >&2"
	failed = 1
}

/^[0-9a-f]+ <.*>:$/ {
	name = substr($0, index($0, "<") + 1)
	sub(/>:$/, "", name)
	# LLVM also prints the symbols that mark where data and code begin.
	if (name !~ /^\$/) {
		current = name
		size = 0
		frame[current] += 0
	}
	next
}

# A relocation names the real target of the branch before it.
$2 ~ /^R_ARM_(THM_)?(CALL|JUMP)/ {
	sub(/^[^R]*R_ARM_[A-Z_0-9]+[ \t]+/, "")
	callees[current, calls[current] += !branched] = $0
}
{
	branched = 0
	sub(/[ \t]+@ imm = .*/, "")
}
$2 ~ /^b/ && $0 ~ />$/ && $0 !~ /\+0x[0-9a-f]+>$/ {
	name = substr($0, index($0, "<") + 1)
	callees[current, ++calls[current]] = substr(name, 1, length(name) - 1)
	branched = 1
}

$2 ~ /^push/ || $2 ~ /^stm(db|fd)/ && $3 == "sp!," { size += 4 * registers() }
$2 ~ /^vpush/ { size += 8 * registers() }
$2 ~ /^sub/ && /[ \t]sp, (sp, )?#/ || $2 ~ /^str/ && /\[sp, #-[0-9a-fx]+\]!/ { size += immediate() }
$2 ~ /^sub/ && /[ \t]sp, sp, / && !/#/ { complain(current " has a frame of unknown size") }
size > frame[current] { frame[current] = size }

END {
	for (name in frame) {
		print frame[name], chain(name), name
		# A KUnit test has a thread to itself.
		if (name ~ /::tests::/)
			continue
		if (frame[name] > max_frame)
			complain(name " has a frame of " frame[name] " bytes, and the limit is " max_frame)
		if (chain(name) > worst) {
			worst = chain(name)
			start = name
		}
	}
	if (!worst)
		complain("no function was found")
	if (worst > max_chain) {
		complain("these calls need " worst " bytes of stack, and the limit is " max_chain ":")
		for (name = start; name != ""; name = next_in_chain[name])
			complain("  " frame[name] " " name)
	}
	exit failed
}
