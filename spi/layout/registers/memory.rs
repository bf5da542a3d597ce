// SPDX-License-Identifier: GPL-2.0

//! Reads the properties of a `registers` node that describe an EEPROM, an F-RAM or a flash.

use super::{
    parse::{
        command,
        AUTO_INCREMENT,
        BANK_REGISTER,
        FIRST_ADDRESS,
        READ_COMMAND,
        REGISTER_COUNT,
        WRITE_COMMAND, //
    },
    Erase,
    RegisterMap,
    Status, //
};
use crate::{
    properties::{
        property_names,
        Properties, //
    },
    spi::layout::bits::Mask, //
};
use kernel::{
    prelude::*,
    time::Delta, //
};

property_names! {
    pub(super) PROPERTIES:
    PAGE_SIZE = c"oxwire,page-size",
    WRITE_ENABLE_COMMAND = c"oxwire,write-enable-command",
    STATUS_COMMAND = c"oxwire,status-command",
    WRITE_ENABLED_MASK = c"oxwire,write-enabled-mask",
    BUSY_MASK = c"oxwire,busy-mask",
    BUSY_TIMEOUT_MS = c"oxwire,busy-timeout-ms",
    VERIFY = c"oxwire,verify",
    NO_VERIFY = c"oxwire,no-verify",
    ERASE_COMMAND = c"oxwire,erase-command",
    ERASE_SIZE = c"oxwire,erase-size",
}

/// Each property that means nothing without another.
pub(super) const DEPENDENCIES: &[(&CStr, &CStr)] = &[
    (PAGE_SIZE, WRITE_COMMAND),
    (WRITE_ENABLE_COMMAND, WRITE_COMMAND),
    (STATUS_COMMAND, WRITE_COMMAND),
    (WRITE_ENABLED_MASK, WRITE_ENABLE_COMMAND),
    (WRITE_ENABLED_MASK, STATUS_COMMAND),
    (BUSY_MASK, STATUS_COMMAND),
    (BUSY_MASK, BUSY_TIMEOUT_MS),
    (BUSY_TIMEOUT_MS, BUSY_MASK),
    (VERIFY, READ_COMMAND),
    (VERIFY, WRITE_COMMAND),
    (ERASE_COMMAND, ERASE_SIZE),
    (ERASE_SIZE, ERASE_COMMAND),
    (ERASE_COMMAND, BUSY_MASK),
    (ERASE_COMMAND, READ_COMMAND),
];

const MAX_BUSY_TIMEOUT_MS: u32 = 10_000;
const MAX_ERASE_SIZE: u32 = 65536;

/// Adds those properties to `map`.
#[inline(never)]
pub(super) fn parse(node: Properties<'_>, map: &mut RegisterMap) -> Result {
    let count = map.addresses.end - map.addresses.start;
    let divisor = |name, max| match node.number(name, 1..=max)? {
        Some(size) if count % size != 0 => {
            Err(node.reject(name, fmt!("does not divide {REGISTER_COUNT}")))
        }
        size => Ok(size),
    };

    map.page_size = divisor(PAGE_SIZE, count)?;
    if map.page_size.is_some() && !map.write.is_some_and(|write| write.increments) {
        return Err(node.reject(PAGE_SIZE, fmt!("needs {AUTO_INCREMENT}")));
    }
    map.write_enable = command(node, WRITE_ENABLE_COMMAND)?;
    map.status = status(node)?;

    let erase = command(node, ERASE_COMMAND)?.zip(divisor(ERASE_SIZE, MAX_ERASE_SIZE)?);
    map.erase = erase.map(|(command, size)| Erase { command, size });
    let is_plain = map.format.bytes == 1
        && map.format.mask.bits() == Mask::BYTE.bits()
        && !node.has(FIRST_ADDRESS)
        && !node.has(BANK_REGISTER);
    if map.erase.is_some() && !is_plain {
        return Err(node.reject(ERASE_COMMAND, fmt!("needs plain bytes from address 0 on")));
    }

    let insists = node.flag(VERIFY)? || map.erase.is_some();
    let declines = node.flag(NO_VERIFY)?;
    if insists && declines {
        return Err(node.reject(NO_VERIFY, fmt!("excludes {VERIFY} and {ERASE_COMMAND}")));
    }
    let is_memory = map.page_size.is_some() || map.write_enable.is_some() || map.status.is_some();
    map.verify = insists || is_memory && map.read.is_some() && !declines;
    Ok(())
}

fn status(node: Properties<'_>) -> Result<Option<Status>> {
    let Some(command) = command(node, STATUS_COMMAND)? else {
        return Ok(None);
    };
    let mask = |name| Ok::<_, Error>(node.number(name, 1..=u8::MAX.into())?.unwrap_or(0) as u8);
    let (write_enabled, busy) = (mask(WRITE_ENABLED_MASK)?, mask(BUSY_MASK)?);
    if write_enabled | busy == 0 {
        return Err(node.reject(
            STATUS_COMMAND,
            fmt!("needs {BUSY_MASK} or {WRITE_ENABLED_MASK}"),
        ));
    }
    if write_enabled & busy != 0 {
        return Err(node.reject(BUSY_MASK, fmt!("overlaps {WRITE_ENABLED_MASK}")));
    }
    let timeout = node.number(BUSY_TIMEOUT_MS, 1..=MAX_BUSY_TIMEOUT_MS)?;
    Ok(Some(Status {
        command,
        write_enabled,
        busy,
        timeout: Delta::from_millis(timeout.unwrap_or(0).into()),
    }))
}
