# SPDX-License-Identifier: GPL-2.0
#
# Names the first slip in a layout, of the usual ones for which dtc says only "syntax error".
# It reads cpp's output.

BEGIN {
	NO_END = "a ; is missing"
}

function slip(text) {
	if (text ~ /[^\t -~]/)
		return "it has a character that is not ASCII, such as a curly quote or a no-break space: type it again"
	if (text ~ /^[ \t]*#([ \t]|$)|;[ \t]*#[ \t]/)
		return "a comment begins with //"
	if (text ~ /^[ \t]*\/[ \t]*[{]/ && !is_tree)
		return "a whole tree begins with /dts-v1/;"
	if (text ~ /\[[ \t]*([0-9a-fA-F][0-9a-fA-F][ \t]*)*([0-9a-fA-F][^0-9a-fA-F]|[^] \t0-9a-fA-F])/)
		return "bytes are pairs of hexadecimal digits, without 0x or commas: [01 90]"
	if (text ~ /=[ \t]*<[^>(]*,/)
		return "numbers have only spaces between them: <8 16>"
	if (text ~ /<([^>(]*[ \t])?-/)
		return "a negative number needs parentheses: <(-40)>"
	if (text ~ /<([^>(]*[ \t])?([0-9]+[ \t]*[.g-tv-wyzG-KM-TV-WYZ]|0[bB])/)
		return "a number is whole, in decimal or after 0x, and has no unit: <1000000>"
	if (text ~ /=[ \t]*(true|false|yes|no)[ \t]*;/)
		return "a flag has no value: write its name to set it, or leave it out"
	if (text ~ /=[ \t]*[-0-9]/ && text !~ /\(/)
		return "numbers go in angle brackets, <100>, and bytes in square ones, [01 90]"
	if (text ~ /=[ \t]*['A-Za-z]/ && text !~ /\(/)
		return "text goes in double quotes: \"text\""
	if (text ~ /""[ \t]+""/)
		return "strings have commas between them: \"one\", \"two\""
	if (text ~ /([]>"}]|^[ \t]*[a-z][-a-z0-9,]*)[ \t]+[a-z#}]/)
		return NO_END
}

/^# [0-9]+ "/ {
	line = $2
	split($0, parts, "\"")
	file = parts[2]
	next
}

{
	if (file != "" && /\/dts-v1\//)
		is_tree = 1
	gsub(/"([^"\\]|\\.)*"/, "\"\"")
	# It is checked as far as it has come, so that the line is that of the slip.
	statement = statement " " $0 " "
	if ((cure = slip(statement)) != "") {
		print (cure == NO_END && slip($0) == "" ? previous : file ":" line) ": " cure
		exit
	}
	if (NF)
		previous = file ":" line
	sub(/.*[;{]/, "", statement)
	line++
}
