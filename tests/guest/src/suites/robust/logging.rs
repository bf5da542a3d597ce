// SPDX-License-Identifier: GPL-2.0

//! How many lines a user, or a bus, can put in the kernel's log.

use super::{
    rig::{
        self,
        Kind, //
    },
    uses, //
};
use control::{
    Fault,
    OLED0, //
};
use oxwire_guest::{
    prelude::*,
    spidev::{
        mode,
        Setting,
        Transfer, //
    }, //
};
use std::{
    io::{
        self,
        Write, //
    },
    time::Instant, //
};

// The count is the same on any kernel, and a quick one makes the most attempts in an interval.
pub const TESTS: &[Test] = &[
    test_of!(a_user_cannot_flood_the_log, On::PI2.and(On::PI2_MAINLINE)),
    test_of!(a_bus_cannot_flood_the_log, On::PI2),
];

/// What one device may log: as with the kernel's own limit, ten lines in five seconds.
const BURST: u64 = 10;
const INTERVAL_SECS: u64 = 5;

const ATTEMPTS: usize = 100;

/// A watch on the log.
pub struct Allowance {
    log: KernelLog,
    start: Instant,
}

impl Allowance {
    pub fn from_now() -> Self {
        Self {
            log: KernelLog::from_now(),
            start: Instant::now(),
        }
    }

    /// Asserts that no more was logged than that many `devices` may, and returns the count.
    #[track_caller]
    pub fn check(&mut self, cause: &str, devices: u64) -> usize {
        let lines = self.log.lines();
        // The time may have begun in the middle of one interval, and ended in that of another.
        let intervals = self.start.elapsed().as_secs() / INTERVAL_SECS + 2;
        assert!(
            lines.len() as u64 <= devices * BURST * intervals,
            "{cause}: {} lines, such as {:#?}",
            lines.len(),
            &lines[lines.len() - 3..]
        );
        lines.len()
    }
}

/// Something that a driver or a core might complain of.
type Mischief = fn() -> io::Result<()>;

const MISCHIEF: [(&str, Mischief); 14] = [
    ("a mode that the controller lacks", || set_mode(mode::READY)),
    ("a contradictory mode", || {
        set_mode(mode::TX_DUAL | mode::TX_QUAD)
    }),
    ("more wires than there are", || set_mode(mode::RX_QUAD)),
    ("three wires, and more", || {
        set_mode(mode::THREE_WIRE | mode::TX_DUAL)
    }),
    ("no chip select", || set_mode(mode::NO_CS).and(set_mode(0))),
    ("a word that is too long", || {
        uses::open_raw(Chip::Wire)?.set(Setting::BitsPerWord, 33)
    }),
    ("a transfer without buffers", || send(Transfer::at(0, 0, 4))),
    ("one 9-bit word", || send(Transfer::write(b"ab").bits(9))),
    ("a clock that is too slow", || {
        send(Transfer::write(b"x").speed(1))
    }),
    ("a write to a read-only register", || {
        rig::open(Chip::Lis2de12, Kind::Regs, 0)?.write_all(b"x")
    }),
    ("starting a stream", || {
        rig::open(Chip::Lis2de12, Kind::Stream, 0).map(drop)
    }),
    ("a bad setting", || {
        let rate = Chip::Lis2de12.device().write("sample_rate", u32::MAX);
        rate.and(Chip::Ssd1306.device().write("font", "none"))
    }),
    ("an image file", || {
        rig::open(Chip::Ssd1306, Kind::Frame, 0)?.write_all(b"\x89PNG\r\n")
    }),
    ("text that is not UTF-8", || {
        rig::open(Chip::Ssd1306, Kind::Text, 0)?.write_all(b"\r\xb0 ")
    }),
];

fn set_mode(mode: u32) -> io::Result<()> {
    uses::open_raw(Chip::Wire)?.set(Setting::Mode32, mode)
}

fn send(transfer: Transfer<'_>) -> io::Result<()> {
    uses::open_raw(Chip::Wire)?.message(&[transfer]).map(drop)
}

fn a_user_cannot_flood_the_log() -> Result {
    let _board = rig::quiet_board()?;
    let chips = [Chip::Wire, Chip::Lis2de12, Chip::Ssd1306];
    let _overlays = chips.map(rig::plug);
    chips.into_iter().try_for_each(rig::share)?;

    let mut total = 0;
    for (name, mischief) in MISCHIEF {
        let mut log = Allowance::from_now();
        let user = rig::as_user(|| {
            for error in (0..ATTEMPTS).filter_map(|_| mischief().err()) {
                let refused = [libc::EINVAL, libc::EROFS];
                assert!(rig::is_among(&error, &refused), "{name}: {error}");
            }
            Ok(())
        });
        user.join();
        total += log.check(name, 1);
    }
    println!(
        "{} attempts logged {total} lines",
        ATTEMPTS * MISCHIEF.len()
    );
    assert!(total > 0, "the hints are missing, or the log is not read");
    Ok(())
}

/// A panel that keeps coming and going starts a new complaint each time.
fn a_bus_cannot_flood_the_log() -> Result {
    let (board, _panel) = (rig::quiet_board()?, rig::plug(Chip::Ssd1306));
    let device = Chip::Ssd1306.device();
    let mut log = Allowance::from_now();
    for _ in 0..scale(40, ATTEMPTS) {
        board.inject(Fault::PowerOff { address: OLED0 })?;
        assert!(device.write("contrast", 1).is_err());
        board.heal()?;
        device.write("contrast", 2)?;
    }
    assert!(log.check("a loose wire", 1) > 0);
    Ok(())
}
