// SPDX-License-Identifier: GPL-2.0

//! Long messages, cut into pieces.
//!
//! The SPI core cannot interrupt a message, so a long one is sent as several. The bus stays locked
//! and the chip selected between these pieces. A fatal signal or an unbind stops it between two.

use crate::abstractions::{
    spi::{
        Buffer,
        BusGuard,
        Client,
        Data,
        Message,
        Session,
        Transfer, //
    },
    sync::fatal_signal_pending, //
};
use kernel::prelude::*;

/// About the longest that a piece takes.
const PIECE_NS: u32 = 100_000_000;

/// The most bytes in a piece, which bounds what the core allocates to map it.
const PIECE_BYTES: u32 = 256 * 1024;

/// The longest transfer that goes to the core in one message.
pub(super) const MAX_UNCUT_BYTES: u32 = 64 * 1024;

/// The default size of spidev's two buffers, in which it pads each transfer to [`Buffer::ALIGN`].
const SPIDEV_BYTES: usize = 4096;

/// The most bytes in each part of a cut transfer. Some controllers need a contiguous copy of it.
const CUT_BYTES: u32 = 32 * 1024;

/// A transfer is only cut at a multiple of this, which every word size divides.
const CUT_ALIGN: u32 = 32;

/// The clock that durations are estimated with if a transfer has no speed.
const UNKNOWN_SPEED_HZ: u32 = 100_000;

/// Returns the time of one byte. Its lower bound keeps a piece within [`PIECE_BYTES`].
fn byte_ns(transfer: &Transfer) -> u32 {
    let speed_hz = match transfer.speed_hz {
        0 => UNKNOWN_SPEED_HZ,
        hz => hz,
    };
    (1_000_000_000 / speed_hz)
        .saturating_mul(8)
        .saturating_add(u32::from(transfer.word_delay_us) * 1000)
        .max(PIECE_NS.div_ceil(PIECE_BYTES))
}

/// Estimates how long `transfer` takes. The result saturates at `u32::MAX`.
fn duration_ns(transfer: &Transfer) -> u32 {
    byte_ns(transfer)
        .saturating_mul(transfer.len)
        .saturating_add(u32::from(transfer.delay_us) * 1000)
}

/// Does as [`duration_ns`], for a whole message.
pub(super) fn total_ns(transfers: &[Transfer]) -> u32 {
    (transfers.iter().map(duration_ns)).fold(0, u32::saturating_add)
}

/// Returns whether these transfers, which take `total_ns`, must be sent by [`send`].
pub(super) fn is_long(transfers: &[Transfer], total_ns: u32) -> bool {
    let long = total_ns > PIECE_NS
        || transfers
            .iter()
            .any(|transfer| transfer.len > MAX_UNCUT_BYTES);
    long && !fits_spidev(transfers)
}

/// Returns whether spidev would take these transfers. Those are never cut, however slow they are,
/// because some controllers disturb the clock or the chip select between two messages.
fn fits_spidev(transfers: &[Transfer]) -> bool {
    let fit = |counts: fn(&&Transfer) -> bool| {
        let counted = transfers.iter().filter(counts);
        let blocks = counted.map(|transfer| (transfer.len as usize).div_ceil(Buffer::ALIGN));
        blocks.fold(0, usize::saturating_add) <= SPIDEV_BYTES / Buffer::ALIGN
    };
    fit(|transfer| transfer.tx != Data::None)
        && fit(|transfer| transfer.rx != Data::None)
        // spidev has no limit for these, but without one a message could take hours.
        && fit(|transfer| transfer.tx == Data::None && transfer.rx == Data::None)
}

/// Has the core check `transfers`, which hold whole words.
///
/// The core is given only the first bytes of each. Given all, it would split long transfers for the
/// controller, and allocate memory in proportion to their length.
pub(super) fn check(
    session: &mut Session<'_>,
    transfers: &[Transfer],
    buffer: &mut Buffer,
) -> Result {
    let mut starts = Message::new(transfers.len(), GFP_KERNEL_ACCOUNT)?;
    for transfer in transfers {
        starts.push(Transfer {
            len: transfer.len.min(CUT_ALIGN),
            ..transfer.clone()
        })?;
    }
    session.check(&mut starts, buffer)
}

/// What is left of a message.
struct Remainder<'a> {
    transfers: &'a [Transfer],
    /// How many bytes of the first transfer are in earlier pieces.
    sent: u32,
}

impl Remainder<'_> {
    /// Replaces the transfers of `piece` with the next ones. Only a transfer that is too long for
    /// any piece is cut.
    fn take(&mut self, piece: &mut Message) -> Result {
        piece.truncate(0);
        let mut time_left = PIECE_NS;

        while let Some((transfer, later)) = self.transfers.split_first() {
            let mut part = Transfer {
                tx: transfer.tx.skip(self.sent as usize),
                rx: transfer.rx.skip(self.sent as usize),
                len: transfer.len - self.sent,
                ..*transfer
            };
            if duration_ns(&part) > time_left && !piece.transfers().is_empty() {
                // `cs_change` has the opposite meaning on a message's last transfer. So the piece
                // ends with an added empty transfer, which keeps the chip selected.
                return piece.push(Transfer {
                    tx: Data::None,
                    rx: Data::None,
                    ..keep_selected(part, 0)
                });
            }

            let most = (PIECE_NS / byte_ns(&part)).clamp(CUT_ALIGN, CUT_BYTES);
            let most = most / CUT_ALIGN * CUT_ALIGN;
            if part.len > most {
                part = keep_selected(part, most);
                self.sent += most;
                return piece.push(part);
            }

            time_left = time_left.saturating_sub(duration_ns(&part));
            piece.push(part)?;
            (self.transfers, self.sent) = (later, 0);
        }
        Ok(())
    }
}

/// Returns the first `len` bytes of `transfer`, as the end of a piece that keeps the chip select.
fn keep_selected(transfer: Transfer, len: u32) -> Transfer {
    Transfer {
        len,
        delay_us: 0,
        cs_change: true,
        ..transfer
    }
}

/// Sends `transfers` in pieces that the chip sees as one message. Returns the last real clock.
pub(super) fn send(
    client: &Client,
    mut bus: BusGuard<'_, '_>,
    transfers: &[Transfer],
    buffer: &mut Buffer,
) -> Result<u32> {
    // Room for the longest piece, so that only one whose transfers are split needs more.
    let mut piece = Message::new(transfers.len() + 1, GFP_KERNEL_ACCOUNT)?;
    let mut rest = Remainder { transfers, sent: 0 };

    let mut send_all = || {
        let mut speed_hz = 0;
        while !rest.transfers.is_empty() {
            client.check_attached()?;
            if fatal_signal_pending() {
                return Err(EINTR);
            }
            rest.take(&mut piece)?;
            match bus.run(&mut piece, buffer)? {
                0 => {}
                hz => speed_hz = hz,
            }
        }
        Ok(speed_hz)
    };
    send_all().inspect_err(|_| {
        // The first error is the one to report.
        let _ = bus.deselect();
    })
}

#[kunit_tests(oxwire_spi_pieces)]
mod tests {
    use super::*;

    fn transfer(at: usize, len: u32, speed_hz: u32, cs_change: bool) -> Transfer {
        Transfer {
            tx: Data::Buffer(at),
            len,
            speed_hz,
            delay_us: 7,
            cs_change,
            ..Default::default()
        }
    }

    /// What the chip sees: the bytes, after which of them it is released, and the total delay.
    #[derive(Default, PartialEq)]
    struct Wire {
        bytes: usize,
        releases: KVec<usize>,
        delay_us: u32,
    }

    impl Wire {
        /// Plays a message as the core would. Fails if its bytes are not the next ones.
        fn play(&mut self, message: &[Transfer]) -> Result {
            for (i, transfer) in message.iter().enumerate() {
                if transfer.len != 0 && transfer.tx != Data::Buffer(self.bytes) {
                    return Err(EILSEQ);
                }
                self.bytes += transfer.len as usize;
                self.delay_us += u32::from(transfer.delay_us);
                if transfer.cs_change != (i + 1 == message.len()) {
                    self.releases.push(self.bytes, GFP_KERNEL)?;
                }
            }
            Ok(())
        }
    }

    #[test]
    fn pieces_look_like_the_whole_and_are_short() -> Result {
        for cs_changes in 0..16 {
            let cs_change = |i: u32| cs_changes >> i & 1 != 0;
            let transfers = [
                transfer(0, 3, 1_000_000, cs_change(0)),
                transfer(3, 1 << 20, 125_000_000, cs_change(1)),
                transfer(3 + (1 << 20), 1000, 100_000, cs_change(2)),
                transfer(1003 + (1 << 20), 5000, 100_000, cs_change(3)),
            ];
            let (mut whole, mut pieced) = (Wire::default(), Wire::default());
            whole.play(&transfers)?;

            let mut piece = Message::new(5, GFP_KERNEL)?;
            let mut rest = Remainder {
                transfers: &transfers,
                sent: 0,
            };
            while !rest.transfers.is_empty() {
                rest.take(&mut piece)?;
                assert!(!is_long(piece.transfers(), total_ns(piece.transfers())));
                assert!(piece.transfers().iter().all(|part| part.len <= CUT_BYTES));
                pieced.play(piece.transfers())?;
            }
            assert!(pieced == whole);
        }
        Ok(())
    }

    #[test]
    fn the_slowest_clock_still_makes_progress() -> Result {
        let transfers = [transfer(0, u32::MAX, 1, false)];
        let mut rest = Remainder {
            transfers: &transfers,
            sent: 0,
        };
        rest.take(&mut Message::new(2, GFP_KERNEL)?)?;
        assert_eq!(rest.sent, CUT_ALIGN);
        Ok(())
    }
}
