// SPDX-License-Identifier: GPL-2.0

//! Word sizes and a bit order that the controller lacks, done in software.
//!
//! In memory a word takes 1, 2 or 4 bytes, in the CPU's byte order, with its bits at the low end.
//! On the wire, words follow each other without gaps. Conversions work in place, since the wire's
//! form is never longer than the one in memory.

use crate::abstractions::spi::{
    Capabilities,
    Mode,
    ModeFlag, //
};
use kernel::prelude::*;

/// The longest word that software handles.
pub(super) const MAX_BITS: u8 = 32;

/// How one transfer's words are converted for a controller.
#[derive(Clone, Copy)]
pub(super) struct Coding {
    bits: u8,
    /// Each word's bits are reversed.
    reverse: bool,
    /// The words are packed into bytes.
    pack: bool,
    /// The packed bytes are reversed, because the controller will reverse them again.
    reverse_bytes: bool,
}

impl Coding {
    /// Chooses the coding for words of `bits`, which is not zero.
    pub(super) fn new(bits: u8, mode: Mode, controller: &Capabilities) -> Self {
        let pack = !controller.has_word_size(bits);
        let lsb_first = mode.contains(ModeFlag::LsbFirst);
        let controller_reverses = lsb_first && controller.modes.contains(ModeFlag::LsbFirst);
        Self {
            bits,
            reverse: lsb_first && (pack || !controller_reverses),
            pack,
            reverse_bytes: pack && controller_reverses,
        }
    }

    /// Returns whether the controller takes the words as they are.
    pub(super) fn is_native(self) -> bool {
        !self.reverse && !self.pack
    }

    /// Returns the size of a word in memory.
    pub(super) fn word_bytes(self) -> usize {
        usize::from(self.bits).div_ceil(8).next_power_of_two()
    }

    /// Returns the word size to ask of the controller.
    pub(super) fn wire_bits(self) -> u8 {
        if self.pack {
            8
        } else {
            self.bits
        }
    }

    /// Returns the fewest bytes of memory that hold whole words and fill whole bytes on the wire.
    pub(super) fn len_unit(self) -> u32 {
        let words = if self.pack {
            8 >> self.bits.trailing_zeros().min(3)
        } else {
            1
        };
        self.word_bytes() as u32 * words
    }

    /// Returns the length that `len` bytes of words have once converted, or `None` if they include
    /// part of a word or do not fill whole bytes.
    pub(super) fn wire_len(self, len: u32) -> Option<u32> {
        if len % self.len_unit() != 0 || (self.bits > MAX_BITS && !self.is_native()) {
            return None;
        }
        if !self.pack {
            return Some(len);
        }
        let words = len / self.word_bytes() as u32;
        Some((u64::from(words) * u64::from(self.bits) / 8) as u32)
    }

    /// Turns the words that fill `data` into the controller's form, at the start of `data`.
    ///
    /// [`Self::wire_len`] must accept the length of `data`.
    pub(super) fn encode(self, data: &mut [u8]) {
        if self.reverse {
            self.reverse_words(data);
        }
        if self.pack {
            self.pack_words(data);
        }
        if self.reverse_bytes {
            reverse_each_byte(data);
        }
    }

    /// Undoes [`Self::encode`]. The bits of a word above its size become zero.
    pub(super) fn decode(self, data: &mut [u8]) {
        if self.reverse_bytes {
            reverse_each_byte(data);
        }
        if self.pack {
            self.unpack_words(data);
        }
        if self.reverse {
            self.reverse_words(data);
        }
    }

    fn mask(self) -> u64 {
        (1 << self.bits) - 1
    }

    fn reverse_words(self, data: &mut [u8]) {
        if self.bits == 8 {
            return reverse_each_byte(data);
        }
        for word in data.chunks_exact_mut(self.word_bytes()) {
            store(word, load(word).reverse_bits() >> (MAX_BITS - self.bits));
        }
    }

    /// Works from the front, so that it only overwrites words that it has read.
    fn pack_words(self, data: &mut [u8]) {
        let size = self.word_bytes();
        let (mut queue, mut queued, mut out) = (0u64, 0, 0);
        for at in (0..data.len() / size).map(|word| word * size) {
            queue = queue << self.bits | u64::from(load(&data[at..at + size])) & self.mask();
            queued += self.bits;
            while queued >= 8 {
                queued -= 8;
                data[out] = (queue >> queued) as u8;
                out += 1;
            }
        }
    }

    /// Works from the back, so that it only overwrites bytes that it has read.
    fn unpack_words(self, data: &mut [u8]) {
        let size = self.word_bytes();
        let words = data.len() / size;
        let mut unread = (words as u64 * u64::from(self.bits) / 8) as usize;
        let (mut queue, mut queued) = (0u64, 0);
        for at in (0..words).rev().map(|word| word * size) {
            while queued < self.bits && unread > 0 {
                unread -= 1;
                queue |= u64::from(data[unread]) << queued;
                queued += 8;
            }
            store(&mut data[at..at + size], (queue & self.mask()) as u32);
            queue >>= self.bits;
            queued = queued.saturating_sub(self.bits);
        }
    }
}

fn reverse_each_byte(data: &mut [u8]) {
    let mut chunks = data.chunks_exact_mut(size_of::<usize>());
    for chunk in &mut chunks {
        let mut bytes = [0; size_of::<usize>()];
        bytes.copy_from_slice(chunk);
        let reversed = usize::from_le_bytes(bytes).reverse_bits();
        chunk.copy_from_slice(&reversed.to_be_bytes());
    }
    for byte in chunks.into_remainder() {
        *byte = byte.reverse_bits();
    }
}

fn load(word: &[u8]) -> u32 {
    match *word {
        [a] => a.into(),
        [a, b] => u16::from_ne_bytes([a, b]).into(),
        [a, b, c, d] => u32::from_ne_bytes([a, b, c, d]),
        _ => 0,
    }
}

fn store(word: &mut [u8], value: u32) {
    match word {
        [a] => *a = value as u8,
        [a, b] => [*a, *b] = (value as u16).to_ne_bytes(),
        [a, b, c, d] => [*a, *b, *c, *d] = value.to_ne_bytes(),
        _ => {}
    }
}

#[kunit_tests(oxwire_spi_words)]
mod tests {
    use super::*;

    const WORDS: usize = 24;

    /// The coding for a controller that has only bytes, and the mode bits `modes`.
    fn coding(bits: u8, mode: Mode, modes: Mode) -> Coding {
        let controller = Capabilities {
            modes,
            word_sizes: 1 << 7,
            ..Default::default()
        };
        Coding::new(bits, mode, &controller)
    }

    /// Compares with the wire bit by bit, then decodes it again.
    fn matches_wire(bits: u8, mode: Mode, modes: Mode) -> bool {
        let coding = coding(bits, mode, modes);
        let (size, bits) = (coding.word_bytes(), usize::from(bits));
        let word = |i: usize| (i as u32 + 1).wrapping_mul(0x9e37_79b9).rotate_left(7);
        let mut data = [0; WORDS * 4];
        let data = &mut data[..WORDS * size];
        for (i, bytes) in data.chunks_mut(size).enumerate() {
            store(bytes, word(i));
        }

        coding.encode(data);
        let lsb_first = mode.contains(ModeFlag::LsbFirst);
        let bytes_go_lsb_first = lsb_first && modes.contains(ModeFlag::LsbFirst);
        let on_the_wire = (0..WORDS * bits).all(|n| {
            let in_byte = if bytes_go_lsb_first { n % 8 } else { 7 - n % 8 };
            let in_word = if lsb_first {
                n % bits
            } else {
                bits - 1 - n % bits
            };
            u32::from(data[n / 8] >> in_byte & 1) == word(n / bits) >> in_word & 1
        });

        data[WORDS * bits / 8..].fill(0xa5);
        coding.decode(data);
        let mut words = data.chunks(size).enumerate();
        on_the_wire && words.all(|(i, bytes)| load(bytes) == word(i) & coding.mask() as u32)
    }

    #[test]
    fn every_size_and_order_matches_the_wire() {
        for bits in 1..=MAX_BITS {
            assert!(matches_wire(bits, Mode::empty(), Mode::empty()));
            assert!(matches_wire(bits, ModeFlag::LsbFirst.into(), Mode::empty()));
            assert!(matches_wire(
                bits,
                ModeFlag::LsbFirst.into(),
                ModeFlag::LsbFirst.into()
            ));
        }
    }

    #[test]
    fn only_whole_words_that_fill_whole_bytes_have_a_length() {
        let wire_len = |bits, len| coding(bits, Mode::empty(), Mode::empty()).wire_len(len);
        assert_eq!(wire_len(9, 16), Some(9));
        assert_eq!(wire_len(9, 2), None);
        assert_eq!(wire_len(16, 3), None);
        assert_eq!(wire_len(24, u32::MAX - 3), Some(0xbfff_fffd));
        assert_eq!(wire_len(33, 64), None);
    }
}
