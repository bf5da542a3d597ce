// SPDX-License-Identifier: GPL-2.0

//! `/dev/spi_protoB.C-regs`: a chip's registers or memory as a file.

use super::{
    layout::{
        registers::frame::RegisterFrame,
        state::StartedState,
        steps::{
            Condition,
            Step, //
        }, //
    },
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
    spi::Session,
    sysfs::{
        Attribute,
        Files, //
    },
    uaccess::UserBuffer, //
};
use core::ops::Range;
use kernel::{
    fs::{
        file::{
            flags::O_APPEND,
            Offset, //
        },
        File, //
    },
    prelude::*,
    static_lock_class,
    sync::{
        atomic::Relaxed,
        Arc, //
    },
    uaccess::{
        UserSliceReader,
        UserSliceWriter, //
    }, //
};

/// The most bytes of a call that are read or stored under one lock of the chip.
const MAX_BATCH: usize = 64 * 1024;

const ATTRIBUTES: &[Attribute<Protocol>] = &[Attribute {
    name: c"precious_registers",
    show: |protocol, out| {
        let stated = protocol.registers()?.precious.iter().copied();
        let ranges = Iterator::chain(stated, protocol.layout.fifo_outputs());
        for (index, [first, last]) in ranges.enumerate() {
            let separator = if index == 0 { "" } else { " " };
            write!(out, "{separator}{first:#04x}-{last:#04x}")?;
        }
        Ok(())
    },
    store: None,
}];

/// The node, and its file in sysfs.
pub(crate) struct RegistersNode {
    _node: Node<RegistersFile>,
    _attributes: Files<Protocol>,
}

impl RegistersNode {
    /// Creates both, if the layout has registers.
    #[inline(never)]
    pub(crate) fn new(protocol: &Arc<Protocol>) -> Result<Option<Self>> {
        if protocol.registers().is_err() {
            return Ok(None);
        }
        let (dev, class) = (protocol.chip.device(), static_lock_class!());
        Ok(Some(Self {
            _attributes: Files::new(dev, fmt!(""), ATTRIBUTES, protocol.clone(), class)?,
            _node: protocol.chip.node("-regs", protocol.clone())?,
        }))
    }
}

/// An open file of the node.
struct RegistersFile(InUse);

impl RegistersFile {
    /// Returns a buffer for the first batch of the addresses that are `left`.
    fn batch(&self, left: &Range<u32>) -> Result<KVVec<u8>> {
        let len = left.len() * self.0.registers()?.format.stride();
        Ok(KVVec::zeroed(len.min(MAX_BATCH), GFP_KERNEL_ACCOUNT)?)
    }

    /// Reads the addresses that are `left`, and removes each from the range once it is copied out.
    fn read_values(&self, left: &mut Range<u32>, mut to: UserSliceWriter) -> Result {
        let stride = self.0.registers()?.format.stride();
        let (mut io, mut batch) = (RegisterIo::new(&self.0)?, self.batch(left)?);
        while left.start < left.end {
            batch.truncate(left.len() * stride);
            let mut len = 0;
            let result = self.read_batch(&mut io, left.start, &mut batch, &mut len);
            // In parts, so that the bytes before a bad page count.
            for part in batch[..len].chunks(RegisterFrame::MAX_DATA) {
                to.write_slice(part)?;
                left.start += (part.len() / stride) as u32;
            }
            result?;
        }
        Ok(())
    }

    /// Fills `batch` from `start` on, with no write in between, and counts the bytes in `len`.
    fn read_batch(
        &self,
        io: &mut RegisterIo<'_>,
        start: u32,
        batch: &mut [u8],
        len: &mut usize,
    ) -> Result {
        let (map, mut session) = (self.0.registers()?, self.0.chip.lock()?);
        let stride = map.format.stride();
        while let Some(rest) = batch.get_mut(*len..).filter(|rest| !rest.is_empty()) {
            session.check_signal()?;
            let address = start + (*len / stride) as u32;
            let wanted = (rest.len() / stride).min(self.spare_samples(address)?);
            let data = rest.get_mut(..map.read_frame(address, wanted)?.data_len());
            let data = data.ok_or(EINVAL)?;
            io.read_confirmed(&mut session, address, data)?;
            *len += data.len();
        }
        Ok(())
    }

    /// Returns how many values can be read from `address` on without taking the stream's samples
    /// out of the FIFO. Fails with `EBUSY` if none can.
    fn spare_samples(&self, address: u32) -> Result<usize> {
        if self.0.in_force.lock().is_none() {
            return Ok(usize::MAX);
        }
        let ahead = (self.0.layout.fifo_outputs()).filter(|&[_, last]| address <= last);
        match ahead.map(|[first, _]| first.saturating_sub(address)).min() {
            Some(0) => Err(EBUSY),
            count => Ok(count.map_or(usize::MAX, |count| count as usize)),
        }
    }

    /// Gets ready to write `data` from `start` on. Fails with `EBUSY` if that would change how the
    /// chip samples.
    fn prepare_write(
        &self,
        io: &mut RegisterIo<'_>,
        session: &mut Session<'_>,
        start: u32,
        data: &[u8],
    ) -> Result {
        let format = self.0.registers()?.format;
        let breaks = |bits: Condition| {
            let index = bits.address.checked_sub(start);
            let new = index.and_then(|index| format.values(data).nth(index as usize));
            new.is_some_and(|new| !bits.holds(new))
        };
        let is_set_up = |state: &StartedState| state.0.iter().any(|written| breaks(written.bits));
        if self.0.in_force.lock().as_ref().is_some_and(is_set_up) {
            return Err(EBUSY);
        }
        // A memory shows that it is there as it is written. Other chips may then be silent for a
        // while, as after a reset.
        if !self.0.has_write_latch() {
            io.confirm_chip(session)?;
        }
        let mut identity = self.0.layout.identity.list.iter();
        if identity.any(|step| matches!(*step, Step::Expect(bits) if breaks(bits))) {
            self.0.is_identity_changed.store(true, Relaxed);
        }
        Ok(())
    }

    /// Writes the addresses that are `left`, and removes each from the range once it is stored.
    fn write_values(&self, left: &mut Range<u32>, mut from: UserSliceReader) -> Result {
        let format = self.0.registers()?.format;
        let (mut io, mut batch) = (RegisterIo::new(&self.0)?, self.batch(left)?);
        while left.start < left.end {
            // Before the chip is locked, since a program can make a page fault take any time.
            batch.truncate(left.len() * format.stride());
            from.read_slice(&mut batch)?;
            if !format.holds(&batch) {
                return Err(ERANGE);
            }
            let mut session = self.0.chip.lock()?;
            self.prepare_write(&mut io, &mut session, left.start, &batch)?;
            if let Err(error) = io.write_all(&mut session, &mut left.start, &batch) {
                let is_ignored = matches!(error, EIO | EROFS);
                let is_gone = is_ignored && io.confirm_chip(&mut session) == Err(ENODEV);
                return Err(if is_gone { ENODEV } else { error });
            }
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
        if result == Err(ENODEV) {
            self.0.forget_probe()?;
        }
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

    fn write(&self, file: &File, from: UserBuffer, pos: &mut Offset) -> Result<usize> {
        self.0.chip.client.check_attached()?;
        if file.flags() & O_APPEND != 0 {
            *pos = self.size();
        }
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
