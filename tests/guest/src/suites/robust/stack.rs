// SPDX-License-Identifier: GPL-2.0

//! How much of ARMv7's 8 KiB of stack the deepest calls take, with the kernel's own part.

use super::rig::KIB;
use crate::suites::host::rig::twin_controller;
use oxwire_guest::{
    layout,
    prelude::*, //
};
use std::{
    fs::{
        self,
        File, //
    },
    io::Read, //
};

pub const TESTS: &[Test] = &[test_of!(probes_and_layouts_leave_room, On::PI2)];

/// What must be left for the kernel's rare paths, such as reclaiming memory.
const MIN_UNUSED: usize = 3 * KIB;

/// Runs `body` in a new task, and asserts that enough of its stack is never used.
fn measure(what: &str, body: impl FnOnce() -> Result) {
    let child = process::fork(|| {
        body()?;
        let mut unused = [0; size_of::<usize>()];
        File::open("/dev/oxwire-stack")?.read_exact(&mut unused)?;
        let unused = usize::from_ne_bytes(unused);
        println!("{what}: {unused} bytes were never used");
        assert!((MIN_UNUSED..8 * KIB).contains(&unused));
        Ok(())
    });
    child.join();
}

fn probes_and_layouts_leave_room() -> Result {
    module::load("oxwire_stack")?;
    measure("a panel with a font", || {
        let _panel = Chip::Ssd1306.plug_with(|node| node.string("oxwire,font", "unifont"));
        assert_eq!(Chip::Ssd1306.device().read("font")?, "unifont");
        Ok(fs::write("/dev/oled0-text", "\u{4e2d}\n")?)
    });
    measure("layout files", || {
        let _wire = Chip::Wire.plug();
        for name in ["lis2de12", "ads1256", "w25q32", "mcp4922"] {
            // Most chips are missed, once their layout has been read.
            let result = layout::attach(&Chip::Wire.device(), layout::shipped(name));
            assert!(result.is_ok() || name != "mcp4922");
        }
        Ok(())
    });
    measure("chips below their controller's probe", || {
        let chips = [Chip::Lis2de12, Chip::M95128, Chip::Mcp3008];
        let _bus = twin_controller(|bus| chips.map(Chip::node).into_iter().fold(bus, Node::child))?;
        assert!(fs::exists("/sys/bus/iio/devices/iio:device1")?);
        Ok(())
    });
    Ok(())
}
