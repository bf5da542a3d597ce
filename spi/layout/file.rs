// SPDX-License-Identifier: GPL-2.0

//! Layout files: `/lib/firmware/oxwire/NAME.dtb`.

use super::{
    is_name,
    Layout,
    GAPLESS,
    REGISTERS,
    STREAM, //
};
use crate::{
    abstractions::{
        file,
        spi::{
            Mode,
            ModeFlag, //
        }, //
    },
    properties::{
        parse_fdt,
        FdtError,
        Properties, //
        TreeNode,
    }, //
};
use kernel::{
    device::Device,
    prelude::*,
    sizes::SZ_64K,
    str::CString, //
};

const MAX_SIZE: usize = SZ_64K;

pub(crate) const SPEED: &CStr = c"spi-max-frequency";

/// The properties that give the mode.
const MODE_FLAGS: [(&CStr, ModeFlag); 4] = [
    (c"spi-cpol", ModeFlag::Cpol),
    (c"spi-cpha", ModeFlag::Cpha),
    (c"spi-lsb-first", ModeFlag::LsbFirst),
    (c"spi-3wire", ModeFlag::ThreeWire),
];

/// Reads the tree in the layout file called `name`.
pub(crate) fn load(dev: &Device, name: &str) -> Result<TreeNode> {
    if !is_name(name.as_bytes()) {
        return Err(EINVAL);
    }
    let path = CString::try_from_fmt(fmt!("oxwire/{name}.dtb"))?;
    let whole_path = CString::try_from_fmt(fmt!("/lib/firmware/{}", &*path))?;
    let file = file::read(&whole_path, MAX_SIZE).inspect_err(|&error| {
        if error == EFBIG {
            dev_err!(dev, "oxwire/{name}.dtb is larger than {MAX_SIZE} bytes\n");
        }
    })?;
    parse_fdt(path, &file).map_err(|error| match error {
        FdtError::Malformed(why) => {
            dev_err!(dev, "oxwire/{name}.dtb {why}\n");
            EINVAL
        }
        FdtError::Other(error) => error,
    })
}

/// What the root of a layout file says. The SPI core reads the speed and the mode only from a
/// device's own node.
pub(crate) struct LayoutFile {
    pub(crate) layout: Layout,
    pub(crate) speed_hz: Option<u32>,
    pub(crate) mode: Mode,
}

impl LayoutFile {
    /// Reads the `root` of the file called `name`, for a device that the device tree puts in `mode`.
    pub(crate) fn parse(root: Properties<'_>, name: &str, mode: Mode) -> Result<Self> {
        let layout = Layout {
            name: Some(CString::try_from_fmt(fmt!("{name}"))?),
            ..Layout::parse(root)?
        };
        if root.has(GAPLESS) {
            return Err(root.reject(GAPLESS, fmt!("works only in the device tree")));
        }
        let speed_hz = root.number(SPEED, 1..=u32::MAX)?;
        if speed_hz.is_none() && !layout.describes_chip() {
            return Err(root.reject(SPEED, fmt!("or {REGISTERS} or {STREAM} is needed")));
        }

        // The other flags of the device tree describe the wiring, and stay.
        let mut mode = mode.without(ModeFlag::Cpol | ModeFlag::Cpha | ModeFlag::LsbFirst);
        for (property, flag) in MODE_FLAGS {
            if root.flag(property)? {
                mode |= flag;
            }
        }
        Ok(Self {
            layout,
            speed_hz,
            mode,
        })
    }
}
