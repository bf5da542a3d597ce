// SPDX-License-Identifier: GPL-2.0

//! Writing many values, so that they are stored or the write fails. Flash is erased as needed.

use super::register_io::RegisterIo;
use crate::{
    abstractions::spi::Session,
    spi::layout::registers::{
        frame::RegisterFrame,
        Erase, //
    }, //
};
use kernel::{
    prelude::*,
    sync::atomic::Relaxed,
    time::{
        delay::fsleep,
        Delta, //
    }, //
};

/// How often a sector is erased and written before its data is given up.
const MAX_ATTEMPTS: u32 = 3;

/// The wait for a write to end, if the layout has no busy bit. No common memory takes longer.
const WRITE_TIME: Delta = Delta::from_millis(10);

impl RegisterIo<'_> {
    /// Stores `data` from `address` on, and moves `address` past each value that has been stored.
    #[inline(never)]
    pub(crate) fn write_all(
        &mut self,
        session: &mut Session<'_>,
        address: &mut u32,
        mut data: &[u8],
    ) -> Result {
        let map = self.map()?;
        let Some(erase) = map.erase else {
            if map.may_be_flash() {
                self.check_needs_no_erase(session, *address, data)?;
            }
            return self.program(session, address, data);
        };
        while !data.is_empty() {
            let len = data
                .len()
                .min((erase.size - *address % erase.size) as usize);
            let part;
            (part, data) = data.split_at(len);
            if self.find_bit_to_set(session, *address, part)?.is_none() {
                self.program(session, address, part)?;
            } else {
                self.rewrite_sector(session, erase, *address, part)?;
                *address += len as u32;
            }
        }
        Ok(())
    }

    /// Writes `data` frame by frame, and reads it back if the layout says so.
    fn program(&mut self, session: &mut Session<'_>, address: &mut u32, mut data: &[u8]) -> Result {
        let map = self.map()?;
        let stride = map.format.stride();
        let may_be_flash = map.may_be_flash() && !self.protocol.sets_bits.load(Relaxed);
        while !data.is_empty() {
            session.check_signal()?;
            let sent = self.write(session, *address, data)?;
            let mut stored = sent.len();
            if map.verify || may_be_flash {
                if map.hides_write_time() {
                    fsleep(WRITE_TIME);
                }
                let wrong = self.find(session, *address, sent, |found, sent| found != sent)?;
                stored = wrong.map_or(stored, |(index, _)| index);
            }
            *address += (stored / stride) as u32;
            if stored < sent.len() {
                self.protocol.log(fmt!(
                    "{:#x} does not read back as written: it is protected or worn, or oxwire,page-size is wrong",
                    *address
                ));
                return Err(EROFS);
            }
            data = &data[stored..];
        }
        Ok(())
    }

    /// Compares the chip's bytes from `address` on with `data`. Returns the index and the chip's
    /// value of the first that `matches`.
    fn find(
        &mut self,
        session: &mut Session<'_>,
        address: u32,
        data: &[u8],
        matches: fn(u8, u8) -> bool,
    ) -> Result<Option<(usize, u8)>> {
        let stride = self.map()?.format.stride();
        let mut buffer = [0; RegisterFrame::MAX_DATA];
        for (start, part) in (0..).step_by(buffer.len()).zip(data.chunks(buffer.len())) {
            session.check_signal()?;
            let found = &mut buffer[..part.len()];
            self.read(session, address + (start / stride) as u32, found)?;
            if let Some(index) = (0..part.len()).find(|&index| matches(found[index], part[index])) {
                return Ok(Some((start + index, found[index])));
            }
        }
        Ok(None)
    }

    /// Finds the first byte in which `data` has a bit that the chip has not.
    fn find_bit_to_set(
        &mut self,
        session: &mut Session<'_>,
        address: u32,
        data: &[u8],
    ) -> Result<Option<(usize, u8)>> {
        self.find(session, address, data, |old, new| new & !old != 0)
    }

    /// Fails if `data` sets a bit, and the chip turns out to be a flash, which cannot.
    ///
    /// The test writes one byte with only that change. A flash stays as it was, and in any other
    /// memory that byte is about to be replaced.
    fn check_needs_no_erase(
        &mut self,
        session: &mut Session<'_>,
        address: u32,
        data: &[u8],
    ) -> Result {
        if self.protocol.sets_bits.load(Relaxed) {
            return Ok(());
        }
        let Some((index, old)) = self.find_bit_to_set(session, address, data)? else {
            return Ok(());
        };
        let mut address = address + index as u32;
        let result = self.program(session, &mut address, &[old | data[index]]);
        if result == Err(EROFS) {
            self.protocol.log(fmt!(
                "cannot set a bit at {address:#x}: it is protected, or a flash needs oxwire,erase-command"
            ));
        }
        self.protocol.sets_bits.store(result.is_ok(), Relaxed);
        result
    }

    /// Replaces a part of one sector with `data`, and keeps the rest.
    fn rewrite_sector(
        &mut self,
        session: &mut Session<'_>,
        erase: Erase,
        address: u32,
        data: &[u8],
    ) -> Result {
        let offset = address % erase.size;
        let start = address - offset;
        let mut sector = KVVec::zeroed(erase.size as usize, GFP_KERNEL_ACCOUNT)?;
        if data.len() < sector.len() {
            self.read_confirmed(session, start, &mut sector)?;
            // After the erase this is the only copy, so a bit that the bus has flipped must show now.
            if self.find(session, start, &sector, |a, b| a != b)?.is_some() {
                return Err(EIO);
            }
        }
        sector[offset as usize..][..data.len()].copy_from_slice(data);

        session.check_signal()?;
        let frame = self.map()?.erase_frame(erase, start);
        session.without_interruption(|session| {
            let mut result = Ok(());
            for attempt in 0..MAX_ATTEMPTS {
                let mut erased = false;
                result = self.store(session, |io, session| {
                    erased = true;
                    io.send(session, frame, &[])
                });
                if result == Err(EROFS) {
                    // One misread status gives this error too, so the data decides.
                    erased = !matches!(self.find_bit_to_set(session, address, data), Ok(Some(_)));
                }
                if !erased && attempt == 0 {
                    return result;
                }
                if erased && matches!(result, Ok(()) | Err(EROFS)) {
                    result = self.program(session, &mut { start }, &sector);
                }
                if result.is_ok() {
                    return result;
                }
            }
            self.protocol.log(fmt!(
                "the sector at {start:#x} could not be rewritten, and may have lost data"
            ));
            result
        })
    }
}
