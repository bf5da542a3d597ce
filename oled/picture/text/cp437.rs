// SPDX-License-Identifier: GPL-2.0

//! Code page 437, which is the order of the glyphs in the kernel's fonts and in font files without
//! a Unicode table.

/// The glyphs from 0x01 to 0x1f.
const LOW_GLYPHS: &str = "☺☻♥♦♣♠•◘○◙♂♀♪♫☼►◄↕‼¶§▬↨↑↓→←∟↔▲▼";

/// The glyphs from 0x7f to 0xfe.
const HIGH_GLYPHS: &str = "⌂\
    ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒ\
    áíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐\
    └┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀\
    αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■";

/// Returns the glyph for `c`, if code page 437 has one.
pub(crate) fn index(c: char) -> Option<u8> {
    if c.is_ascii() {
        return Some(c as u8);
    }
    let mut table = LOW_GLYPHS
        .chars()
        .zip(0x01..)
        .chain(HIGH_GLYPHS.chars().zip(0x7f..=0xff));
    table.find(|&(known, _)| known == c).map(|(_, glyph)| glyph)
}

/// Returns whether `c` is a soft hyphen, a zero-width or direction mark, a variation selector or a
/// byte order mark.
pub(crate) fn is_invisible(c: char) -> bool {
    matches!(
        c,
        '\u{ad}'
            | '\u{200b}'..='\u{200f}'
            | '\u{202a}'..='\u{202e}'
            | '\u{2060}'..='\u{2069}'
            | '\u{fe00}'..='\u{fe0f}'
            | '\u{feff}'
            | '\u{e0100}'..='\u{e01ef}'
    )
}

/// Returns the plain form of `c`, if it is a typographic variant of something in code page 437.
pub(crate) fn plain_form(c: char) -> Option<&'static str> {
    Some(match c {
        '\u{a0}' | '\u{2000}'..='\u{200a}' | '\u{202f}' | '\u{205f}' | '\u{3000}' => " ",
        // Hyphens, dashes and the minus sign.
        '\u{2010}'..='\u{2015}' | '\u{2212}' => "-",
        '‘' | '’' | '‚' | '′' => "'",
        '“' | '”' | '„' | '″' => "\"",
        '…' => "...",
        '℃' => "°C",
        '℉' => "°F",
        // Greek mu and beta, and the signs for ohm, kelvin and angstrom.
        '\u{3bc}' => "µ",
        '\u{3b2}' => "ß",
        '\u{2126}' => "Ω",
        '\u{212a}' => "K",
        '\u{212b}' => "Å",
        char::REPLACEMENT_CHARACTER => "■",
        '●' => "•",
        '▶' => "►",
        '◀' => "◄",
        // Heavy and rounded boxes.
        '━' => "─",
        '┃' => "│",
        '┏' | '╭' => "┌",
        '┓' | '╮' => "┐",
        '┗' | '╰' => "└",
        '┛' | '╯' => "┘",
        '┣' => "├",
        '┫' => "┤",
        '┳' => "┬",
        '┻' => "┴",
        '╋' => "┼",
        _ => return None,
    })
}

#[kernel::macros::kunit_tests(oled_cp437)]
mod tests {
    use super::*;

    #[test]
    fn code_page_437() {
        assert_eq!(LOW_GLYPHS.chars().count(), 0x1f);
        assert_eq!(HIGH_GLYPHS.chars().count(), 0x80);
        let glyphs = [0x41, 0x1a, 0x82, 0xb3, 0xda, 0xe6, 0xea, 0xf8].map(Some);
        assert_eq!(['A', '→', 'é', '│', '┌', 'µ', 'Ω', '°'].map(index), glyphs);
        assert_eq!(['€', '中', '😀'].map(index), [None; 3]);
    }

    #[test]
    fn plain_forms_have_glyphs() {
        for text in ('\0'..='\u{ffff}').filter_map(plain_form) {
            assert!(text.chars().all(|c| index(c).is_some()));
        }
    }
}
