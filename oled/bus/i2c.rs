// SPDX-License-Identifier: GPL-2.0

//! A panel on I2C or SMBus.
//!
//! Each write is a separate transfer, so other devices can use the bus in between.

use super::{
    ByteKind,
    PanelBus,
    WriteCost,
    MAX_CHUNK, //
};
use crate::abstractions::i2c::{
    ClientHandle,
    Function,
    SMBUS_BLOCK_MAX, //
};
use kernel::{
    device::Bound,
    i2c::I2cClient,
    prelude::*, //
};

// The control byte, which starts each write and says what the other bytes are.
const CONTROL_COMMANDS: u8 = 0x00;
const CONTROL_DATA: u8 = 0x40;

/// The adapter call that makes a write. All three send the same bytes, because the control byte is
/// passed as the SMBus command.
#[derive(Clone, Copy)]
enum WriteMethod {
    I2c,
    SmbusBlock,
    SmbusByte,
}

pub(crate) struct I2cBus {
    client: ClientHandle,
    method: WriteMethod,
    /// The most bytes after the control byte, as the adapter declares it. At least 1.
    adapter_payload: usize,
    /// `adapter_payload`, limited further by the chunk size.
    payload: usize,
}

impl I2cBus {
    /// Picks the most efficient way to write that the adapter supports.
    pub(crate) fn new(i2c: &I2cClient<Bound>) -> Result<Self> {
        let client = ClientHandle::new(i2c);
        let limit = client.max_write_len().map(|len| usize::from(len.get()));
        let limit = limit.unwrap_or(MAX_CHUNK).min(MAX_CHUNK) - 1;
        let has = |function: Function| client.functionality().contains(function);
        let (method, payload) = if limit > 0 && has(Function::I2c) {
            (WriteMethod::I2c, limit)
        } else if limit > 0 && has(Function::WriteBlock) {
            (WriteMethod::SmbusBlock, limit.min(SMBUS_BLOCK_MAX))
        } else if has(Function::WriteByte) {
            (WriteMethod::SmbusByte, 1)
        } else {
            dev_err!(
                i2c,
                "the adapter cannot write two bytes, by I2C or by SMBus\n"
            );
            return Err(EOPNOTSUPP);
        };
        Ok(Self {
            client,
            method,
            adapter_payload: payload,
            payload,
        })
    }
}

impl PanelBus for I2cBus {
    fn address(&self) -> Option<u16> {
        Some(self.client.address())
    }

    fn set_chunk_size(&mut self, size: usize) {
        self.payload = size.saturating_sub(1).clamp(1, self.adapter_payload);
    }

    fn write_cost(&self) -> WriteCost {
        // The address and the control byte.
        let (overhead, payload) = (2, self.payload);
        WriteCost { overhead, payload }
    }

    fn send(&mut self, kind: ByteKind, bytes: &[u8]) -> Result {
        let control = match kind {
            ByteKind::Commands => CONTROL_COMMANDS,
            ByteKind::Data => CONTROL_DATA,
        };
        let mut chunks = bytes.chunks(self.payload);
        chunks.try_for_each(|chunk| match self.method {
            WriteMethod::I2c => {
                let mut message = [control; MAX_CHUNK];
                message[1..=chunk.len()].copy_from_slice(chunk);
                self.client.write(&message[..=chunk.len()])
            }
            WriteMethod::SmbusBlock => self.client.smbus_write_block(control, chunk),
            WriteMethod::SmbusByte => self.client.smbus_write_byte(control, chunk[0]),
        })
    }

    fn status(&self) -> Result<u8> {
        if !self.client.functionality().contains(Function::ReadByte) {
            return Err(EOPNOTSUPP);
        }
        // Without this control byte, an SH1106 that was last sent data would answer with its RAM.
        self.client.smbus_read_byte(CONTROL_COMMANDS)
    }
}
