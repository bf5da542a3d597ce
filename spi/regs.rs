// SPDX-License-Identifier: GPL-2.0

//! `/dev/spi_protoB.C-regs`: a chip's registers or memory as a file.

use super::{
    layout::registers::frame::RegisterFrame,
    protocol::{
        register_io::RegisterIo,
        InUse,
        Protocol, //
    }, //
};
use crate::abstractions::{
    node::{
        Node,
        Operations, //
    },
    uaccess::UserBuffer, //
};
use core::ops::Range;
use kernel::{
    fs::{
        file::Offset,
        File, //
    },
    prelude::*,
    sync::Arc,
    uaccess::{
        UserSliceReader,
        UserSliceWriter, //
    }, //
};

/// The most bytes of a write that are copied in and stored under one lock of the chip.
const MAX_BATCH: usize = 64 * 1024;

/// Creates the node, if the layout has registers.
pub(crate) fn create(protocol: &Arc<Protocol>) -> Result<Option<Node<RegistersFile>>> {
    let create = |_| protocol.chip.node("-regs", protocol.clone());
    protocol.registers().ok().map(create).transpose()
}

/// An open file of the node.
pub(crate) struct RegistersFile(InUse);

impl RegistersFile {
    /// Reads the addresses that are `left`, and removes each from the range once it is copied out.
    fn read_values(&self, left: &mut Range<u32>, mut to: UserSliceWriter) -> Result {
        let (chip, layout) = (&self.0.chip, self.0.registers()?);
        let mut io = RegisterIo::new(&self.0)?;
        let mut data = KVec::zeroed(RegisterFrame::MAX_DATA, GFP_KERNEL_ACCOUNT)?;
        while left.start < left.end {
            let frame = layout.read_frame(left.start, left.len())?;
            let data = &mut data[..frame.data_len()];
            {
                let mut session = chip.lock()?;
                session.check_signal()?;
                io.read(&mut session, left.start, data)?;
            }
            to.write_slice(data)?;
            left.start += frame.count as u32;
        }
        Ok(())
    }

    /// Writes the addresses that are `left`, and removes each from the range once it is stored.
    fn write_values(&self, left: &mut Range<u32>, mut from: UserSliceReader) -> Result {
        let (chip, layout) = (&self.0.chip, self.0.registers()?);
        let format = layout.format;
        let batch_len = |left: &Range<u32>| MAX_BATCH.min(left.len() * format.stride());
        let mut io = RegisterIo::new(&self.0)?;
        let mut batch = KVVec::zeroed(batch_len(left), GFP_KERNEL_ACCOUNT)?;

        while left.start < left.end {
            // Before the chip is locked, since a program can make a page fault take any time.
            batch.truncate(batch_len(left));
            from.read_slice(&mut batch)?;
            if !format.holds(&batch) {
                return Err(ERANGE);
            }
            io.write_all(&mut chip.lock()?, &mut left.start, &batch)?;
        }
        Ok(())
    }

    /// Runs `access` on `addresses`. If it fails part-way, the bytes that were done are the result.
    fn transfer(
        &self,
        addresses: Range<u32>,
        pos: &mut Offset,
        access: impl FnOnce(&mut Range<u32>) -> Result,
    ) -> Result<usize> {
        self.0.probe_once()?;
        let mut left = addresses.clone();
        let result = access(&mut left);
        let done = (addresses.len() - left.len()) * self.0.registers()?.format.stride();
        if done == 0 {
            result?;
        }
        *pos += done as Offset;
        Ok(done)
    }
}

#[vtable]
impl Operations for RegistersFile {
    type Shared = Protocol;

    fn open(protocol: &Arc<Protocol>, _: &File) -> impl PinInit<Self, Error> {
        InUse::new(protocol).map(Self)
    }

    fn size(&self) -> Offset {
        self.0
            .registers()
            .map_or(0, |layout| layout.size() as Offset)
    }

    fn read(&self, _: &File, to: UserBuffer, pos: &mut Offset) -> Result<usize> {
        self.0.chip.client.check_attached()?;
        let addresses = self.0.registers()?.readable(*pos as u64, to.len)?;
        self.transfer(addresses, pos, |left| self.read_values(left, to.writer()))
    }

    fn write(&self, _: &File, from: UserBuffer, pos: &mut Offset) -> Result<usize> {
        self.0.chip.client.check_attached()?;
        let addresses = self.0.registers()?.writable(*pos as u64, from.len)?;
        self.transfer(addresses, pos, |left| {
            self.write_values(left, from.reader())
        })
    }

    /// Writes are stored before they return, but tools such as `dd conv=fsync` need this to succeed.
    fn fsync(&self, _: &File) -> Result {
        self.0.chip.client.check_attached()
    }
}
