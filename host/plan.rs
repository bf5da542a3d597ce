// SPDX-License-Identifier: GPL-2.0

//! Decides whether the CPU or DMA moves the next bytes of a transfer.
//!
//! DMA moves whole words through the FIFOs, and handles each scatter entry separately: it pads one
//! that ends within a word, or drops bytes after it. Only a run's last entry may end within a word,
//! since `DLEN` tells the block where to stop. Entries end at a buffer's page boundaries, so the
//! CPU first moves up to three bytes to put those between words. If the two buffers need different
//! counts, the receive buffer's is used, and the bytes to send are copied to aligned memory.

use crate::abstractions::io_buffer::{
    Incoming,
    IoBuffer,
    Outgoing, //
};
use kernel::prelude::*;

/// The bytes that DMA moves at once.
const WORD: usize = size_of::<u32>();

/// Below this, setting DMA up costs more than the two interrupts that it saves.
const MIN_DMA_LEN: usize = 96;

/// The most whole words that `DLEN` can count.
pub(super) const MAX_DMA_LEN: usize = u16::MAX as usize / WORD * WORD;

/// The offset of each buffer's first page boundary, if its pages need not be contiguous.
#[derive(Clone, Copy)]
pub(super) struct PageBoundaries {
    pub(super) tx: Option<usize>,
    pub(super) rx: Option<usize>,
}

impl PageBoundaries {
    pub(super) fn of(tx: IoBuffer<'_, Outgoing>, rx: IoBuffer<'_, Incoming>) -> Self {
        Self {
            tx: tx.first_boundary(),
            rx: rx.first_boundary(),
        }
    }
}

fn misalignment(boundary: Option<usize>) -> usize {
    boundary.map_or(0, |offset| offset % WORD)
}

/// What to do with the start of a transfer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Segment {
    /// The CPU moves this many bytes.
    Cpu(usize),
    /// DMA moves `len` bytes, and sends them from a copy if `bounce`.
    Dma { len: usize, bounce: bool },
}

/// Returns the first segment of `len` bytes that are too many to poll for.
pub(super) fn next_segment(len: usize, boundaries: PageBoundaries) -> Segment {
    if len < MIN_DMA_LEN {
        return Segment::Cpu(len);
    }
    match misalignment(boundaries.rx.or(boundaries.tx)) {
        0 => Segment::Dma {
            len: len.min(MAX_DMA_LEN),
            bounce: misalignment(boundaries.tx) != 0,
        },
        head => Segment::Cpu(head),
    }
}

/// Fails unless DMA can move `len` bytes in one run. Returns whether it must send from a copy.
pub(super) fn one_dma_run(len: usize, boundaries: PageBoundaries) -> Result<bool> {
    if len > MAX_DMA_LEN {
        return Err(EMSGSIZE);
    }
    if misalignment(boundaries.rx) != 0 {
        return Err(EINVAL);
    }
    Ok(misalignment(boundaries.tx) != 0)
}

#[kunit_tests(spi_host_bcm2835_plan)]
mod tests {
    use super::*;

    const PAGE: usize = 4096;
    const CONTIGUOUS: PageBoundaries = PageBoundaries { tx: None, rx: None };

    fn dma(len: usize, bounce: bool) -> Segment {
        Segment::Dma { len, bounce }
    }

    #[test]
    fn lengths_at_the_limits() {
        assert_eq!(next_segment(95, CONTIGUOUS), Segment::Cpu(95));
        assert_eq!(next_segment(96, CONTIGUOUS), dma(96, false));
        assert_eq!(next_segment(65_531, CONTIGUOUS), dma(65_531, false));
        assert_eq!(next_segment(65_536, CONTIGUOUS), dma(65_532, false));
    }

    /// Follows the plan for buffers that are contiguous, or scattered and start at these addresses.
    fn follow(len: usize, tx: Option<usize>, rx: Option<usize>) {
        let (mut done, mut by_cpu) = (0, 0);
        while done < len {
            let first_boundary = |start: Option<usize>| {
                Some(PAGE - (start? + done) % PAGE).filter(|&offset| offset < len - done)
            };
            let (tx_boundary, rx_boundary) = (first_boundary(tx), first_boundary(rx));
            let boundaries = PageBoundaries {
                tx: tx_boundary,
                rx: rx_boundary,
            };
            let count = match next_segment(len - done, boundaries) {
                Segment::Cpu(count) => {
                    by_cpu += count;
                    count
                }
                Segment::Dma { len, bounce } => {
                    assert!(len <= 65_535);
                    assert_eq!(rx_boundary.unwrap_or(0) % 4, 0);
                    assert!(bounce || tx_boundary.unwrap_or(0) % 4 == 0);
                    assert!(!bounce || tx.zip(rx).is_some_and(|(tx, rx)| tx % 4 != rx % 4));
                    len
                }
            };
            assert!((1..=len - done).contains(&count));
            done += count;
        }
        assert!(by_cpu < MIN_DMA_LEN + 2 * WORD);
    }

    #[test]
    fn no_scatter_entry_ends_within_a_word() {
        // Contiguous, or at most seven bytes before or three after the start of a page.
        let starts = || (0..12).map(|index| (index < 11).then_some(PAGE - 7 + index));
        for len in [96, 98, 100, PAGE - 1, PAGE + 1, 65_535, 65_700, 1 << 20] {
            for tx in starts() {
                starts().for_each(|rx| follow(len, tx, rx));
            }
        }
    }
}
