// SPDX-License-Identifier: GPL-2.0

//! From bytes to characters, one byte at a time, since a write may end anywhere.
//!
//! Text is UTF-8, with two exceptions. A file that begins with a UTF-16 byte order mark is UTF-16,
//! and a byte that is invalid in UTF-8 is read as Windows-1252, which includes Latin-1.

use core::char::REPLACEMENT_CHARACTER;

const BYTE_ORDER_MARK: u16 = 0xfeff;

/// What Windows-1252 has from 0x80 to 0x9f, where Latin-1 has control codes.
const WINDOWS_1252: &str = "€�‚ƒ„…†‡ˆ‰Š‹Œ�Ž��‘’“”•–—˜™š›œ�žŸ";

fn from_windows_1252(byte: u8) -> char {
    match byte {
        0x80..=0x9f => WINDOWS_1252.chars().nth(usize::from(byte - 0x80)),
        // These two are far more often binary data than letters.
        0xfe | 0xff => None,
        _ => Some(char::from(byte)),
    }
    .unwrap_or(REPLACEMENT_CHARACTER)
}

/// A UTF-8 decoder. All of a panel's files share one, so a character may span two `>>`.
#[derive(Default)]
pub(crate) struct Utf8 {
    /// The start of a valid sequence, which is at most three bytes long.
    pending: [u8; 4],
    len: usize,
    /// A byte has been read as Windows-1252.
    pub(crate) guessed: bool,
}

impl Utf8 {
    fn feed(&mut self, byte: u8, emit: &mut impl FnMut(char)) {
        self.pending[self.len] = byte;
        match core::str::from_utf8(&self.pending[..=self.len]) {
            Ok(text) => {
                text.chars().for_each(emit);
                self.len = 0;
            }
            Err(error) if error.error_len().is_none() => self.len += 1,
            // In Windows-1252 this is à, è, é or ê before a curly quote or a no-break space. It
            // could also be a broken UTF-8 character, which is less likely.
            Err(_) if matches!(self.pending[..self.len], [0xe0 | 0xe8..=0xea, _]) => {
                self.guessed = true;
                emit(from_windows_1252(self.pending[0]));
                emit(from_windows_1252(self.pending[1]));
                self.len = 0;
                self.feed(byte, emit);
            }
            Err(_) => {
                self.guessed |= self.len <= 1;
                if let Some(broken) = self.unfinished() {
                    emit(broken);
                    self.len = 0;
                    self.feed(byte, emit);
                } else {
                    emit(from_windows_1252(byte));
                }
            }
        }
    }

    /// Returns what the pending bytes stand for if their sequence is never completed.
    pub(crate) fn unfinished(&self) -> Option<char> {
        match self.pending[..self.len] {
            [] => None,
            [byte] => Some(from_windows_1252(byte)),
            _ => Some(REPLACEMENT_CHARACTER),
        }
    }
}

/// The encoding of what is written to one open file.
#[derive(Clone, Copy, Default)]
pub(crate) enum Encoding {
    /// Nothing has been written.
    #[default]
    Unknown,
    /// The first byte, which may be half of a byte order mark.
    Undecided(u8),
    Utf8,
    Utf16 {
        big_endian: bool,
        first_half: Option<u8>,
        high_surrogate: Option<u16>,
    },
}

impl Encoding {
    /// Takes the next byte of the file, and passes each character that it completes to `emit`.
    pub(crate) fn feed(&mut self, byte: u8, utf8: &mut Utf8, emit: &mut impl FnMut(char)) {
        match self {
            Self::Unknown if BYTE_ORDER_MARK.to_be_bytes().contains(&byte) => {
                *self = Self::Undecided(byte);
            }
            Self::Unknown | Self::Utf8 => {
                *self = Self::Utf8;
                utf8.feed(byte, emit);
            }
            Self::Undecided(first) => {
                let mark = [*first, byte];
                let big_endian = mark == BYTE_ORDER_MARK.to_be_bytes();
                if big_endian || mark == BYTE_ORDER_MARK.to_le_bytes() {
                    *self = Self::Utf16 {
                        big_endian,
                        first_half: None,
                        high_surrogate: None,
                    };
                } else {
                    *self = Self::Utf8;
                    mark.into_iter().for_each(|byte| utf8.feed(byte, emit));
                }
            }
            Self::Utf16 {
                big_endian,
                first_half,
                high_surrogate: high,
            } => match first_half.take() {
                None => *first_half = Some(byte),
                Some(first) if *big_endian => from_utf16([first, byte], high, emit),
                Some(first) => from_utf16([byte, first], high, emit),
            },
        }
    }
}

/// Decodes one unit. The first of a pair waits in `high` for the second.
fn from_utf16(big_endian: [u8; 2], high: &mut Option<u16>, emit: &mut impl FnMut(char)) {
    const HIGH_SURROGATES: core::ops::RangeInclusive<u16> = 0xd800..=0xdbff;
    let unit = u16::from_be_bytes(big_endian);
    let waits = HIGH_SURROGATES.contains(&unit);
    let earlier = core::mem::replace(high, waits.then_some(unit));
    for c in char::decode_utf16(earlier.into_iter().chain((!waits).then_some(unit))) {
        emit(c.unwrap_or(REPLACEMENT_CHARACTER));
    }
}

#[kernel::macros::kunit_tests(oled_decode)]
mod tests {
    use super::*;

    fn decodes_to(bytes: &[u8], text: &str) -> bool {
        let (mut encoding, mut utf8) = (Encoding::Unknown, Utf8::default());
        let (mut expected, mut same) = (text.chars(), true);
        for &byte in bytes {
            encoding.feed(byte, &mut utf8, &mut |c| same &= expected.next() == Some(c));
        }
        same && expected.next() == utf8.unfinished() && expected.next().is_none()
    }

    #[test]
    fn utf8_of_every_length() {
        assert!(decodes_to("a°─😀z".as_bytes(), "a°─😀z"));
    }

    #[test]
    fn a_broken_sequence_loses_no_neighbour() {
        assert!(decodes_to(b"a\xe2\x94b", "a�b"));
        assert!(decodes_to(b"\xf0\x9f\x98\xc2\xb0", "�°"));
        assert!(decodes_to(b"\xffa\xfe", "�a�"));
        // An overlong escape character is not one.
        assert!(decodes_to(b"\xc0\x9b", "À›"));
    }

    #[test]
    fn windows_1252() {
        assert_eq!(WINDOWS_1252.chars().count(), 32);
        assert!(decodes_to(
            b"21\xb0C \x93\xe9t\xe9!\x94 caf\xe9",
            "21°C “été!” café"
        ));
        assert!(decodes_to(b"caf\xe9\x92s \xe0\xa0:", "café’s à\u{a0}:"));
    }

    #[test]
    fn utf16_after_a_mark() {
        assert!(decodes_to(b"\xff\xfea\0\0\x25\x3d\xd8\0\xde\n\0", "a─😀\n"));
        assert!(decodes_to(b"\xff\xfe\x3d\xd8a\0\0\xde", "�a�"));
        assert!(decodes_to(b"\xfe\xff\0a\x25\0", "a─"));
    }
}
