// SPDX-License-Identifier: GPL-2.0

//! Random device tree properties, for each driver.
//!
//! A node that works is changed in a few places. Its driver must then refuse it and say why, or
//! bind and stand up to use.

pub mod mutation;
pub mod vocabulary;

use super::{
    calls::{
        session::Session,
        Arena, //
    },
    rig::{
        self,
        Amount,
        BOTH, //
    },
    uses, //
};
use control::{
    SpiChip,
    CS_GPIOS, //
};
use oxwire_guest::{
    overlay,
    prelude::*,
    spidev::Spidev, //
};
use std::{
    io,
    panic::{
        self,
        AssertUnwindSafe, //
    }, //
};

pub const TESTS: &[Test] = &[
    test_of!(of_spi_chips, BOTH),
    test_of!(of_panels, BOTH),
    test_of!(of_the_controller, BOTH),
];

const CHIPS: Amount = Amount {
    checking: (6, 80),
    pi2: (60, 1000),
};
const PANELS: Amount = Amount {
    checking: (6, 60),
    pi2: (25, 500),
};
const CONTROLLERS: Amount = Amount {
    checking: (5, 30),
    pi2: (20, 200),
};

/// The random calls on a device that has bound.
const CALLS: usize = 20;

/// Has `attempt` try nodes from `make` out, and tell whether each was accepted.
fn try_nodes(
    amount: Amount,
    make: impl Fn(&mut Rng) -> Node,
    attempt: impl Fn(&Node, &mut Rng) -> Result<bool>,
) -> Result {
    let (mut rng, mut accepted, mut refused) = (Rng::seeded(), 0, 0);
    // However few are asked for, they must not all be of one kind.
    while accepted + refused < amount.get() || accepted == 0 || refused == 0 {
        assert!(accepted + refused < amount.get() + 100, "all end alike");
        let node = make(&mut rng);
        let outcome = panic::catch_unwind(AssertUnwindSafe(|| attempt(&node, &mut rng)));
        match outcome {
            Ok(Ok(true)) => accepted += 1,
            Ok(Ok(false)) => refused += 1,
            failure => panic!("{failure:?}, with {node:x?}"),
        }
    }
    println!("{accepted} random nodes accepted, {refused} refused");
    Ok(())
}

/// A bus's core may refuse a device before any driver sees it, which fails the overlay.
fn unless_refused(applied: io::Result<Overlay>) -> io::Result<Option<Overlay>> {
    match applied {
        Err(error) if rig::is_among(&error, &[libc::EINVAL]) => Ok(None),
        applied => applied.map(Some),
    }
}

/// Plugs `node` in where `chip` is.
fn attempt_chip(chip: Chip, node: &Node, arena: &Arena, rng: &mut Rng) -> Result<bool> {
    let mut log = KernelLog::from_now();
    let Some(_overlay) = unless_refused(Overlay::on(chip.place().0, node.clone()))? else {
        return Ok(false);
    };
    if chip.device().driver().is_some() {
        let mut session = Session::open(chip, arena, rng.split())?;
        session.run(CALLS);
        return Ok(true);
    }

    assert_eq!(rig::nodes(chip), []);
    let lines = log.lines();
    let named = lines.iter().any(|line| vocabulary::is_named_in(line));
    assert!(named, "no property is named in {lines:#?}");
    Ok(false)
}

fn of_spi_chips() -> Result {
    let (board, arena) = (rig::quiet_board()?, Arena::new());
    // The wire answers every status command with zeros, so that no time goes on waiting for it.
    board.set_spi_chip(Chip::Lis2de12.place().1, Some(SpiChip::Loopback))?;
    let layouts = [Chip::Lis2de12, Chip::M95128, Chip::Mcp3008, Chip::Ads8320].map(Chip::node);

    let make = |rng: &mut Rng| {
        let mut node = layouts[0].clone().without("oxwire,probe");
        node.children = rng.pick(&layouts).children;
        if rng.one_in(2) {
            node = node.without("interrupts");
        }
        mutation::add_checks(&mut node, rng);
        mutation::mutate(&mut node, rng, vocabulary::SPI_CHIP);
        node
    };
    try_nodes(CHIPS, make, |node, rng| {
        attempt_chip(Chip::Lis2de12, node, &arena, rng)
    })
}

fn of_panels() -> Result {
    let (_board, arena, panel) = (rig::quiet_board()?, Arena::new(), Chip::Ssd1306.node());
    let gpio = overlay::phandle("/soc/gpio@7e200000");
    let make = |rng: &mut Rng| {
        let chip = rng.pick(&["ssd1305", "ssd1306", "ssd1309", "sh1106", "sh1107"]);
        let mut node = (panel.clone())
            .string("compatible", &format!("oxwire,{chip}"))
            .u32("solomon,width", rng.range(16..=128) as u32)
            .u32("solomon,height", rng.range(16..=64) as u32);
        if rng.one_in(4) {
            // The second panel's line, so that no polarity keeps this one in reset.
            let line = [gpio, control::OLED_RESET_GPIOS[1].into(), rng.u32() % 2];
            node = node.cells("reset-gpios", &line[..rng.range(0..=line.len())]);
        }
        mutation::mutate(&mut node, rng, vocabulary::PANEL);
        node
    };
    try_nodes(PANELS, make, |node, rng| {
        attempt_chip(Chip::Ssd1306, node, &arena, rng)
    })
}

/// Only lengths and presence change here. A wrong address, interrupt or DMA request is a lie about
/// the hardware, which no driver can see through.
fn of_the_controller() -> Result {
    let board = rig::quiet_board()?;
    for cs in 0..CS_GPIOS.len() as u8 {
        board.set_spi_chip(cs, Some(SpiChip::Loopback))?;
    }
    let tree = overlay::read_tree("/sys/firmware/fdt");
    let original = tree.find(Bus::Spi.path()).expect("the bus is there");
    Device::spi_controller().unbind()?;

    let make = |rng: &mut Rng| {
        let mut node = original.clone().without("phandle");
        node.name = "twin@7e204000".into();
        for _ in 0..rng.range(1..=2) {
            let name = rng.pick(&[
                "reg",
                "interrupts",
                "clocks",
                "dmas",
                "dma-names",
                "cs-gpios",
            ]);
            node = mutation::shorten(node, name, rng);
        }
        // Mainline's `of_device_make_bus_id()` oopses on a `reg` that is empty.
        if node
            .get("reg")
            .is_some_and(|reg| reg.len() < size_of::<u32>())
        {
            node = node.without("reg");
        }
        if let (Some(&[a, b, c, d, _, ..]), true) = (node.get("reg"), rng.one_in(4)) {
            let size = rng.pick(&[0, 4, 0x17, 0x18, 0x1000]);
            node = node.cells("reg", &[u32::from_be_bytes([a, b, c, d]), size]);
        }
        let wire = Chip::Wire
            .node()
            .without("pinctrl-0")
            .without("pinctrl-names");
        node.child(wire.u32("reg", rng.range(0..=5) as u32))
    };
    try_nodes(CONTROLLERS, make, |node, rng| {
        let mut node = node.clone();
        let mut _clock = None;
        if rng.one_in(3) {
            let (overlay, phandle) = fixed_clock(rng)?;
            (_clock, node) = (Some(overlay), node.u32("clocks", phandle));
        }
        let chip_select = node.children[0].get_u32("reg").expect("the wire has one");
        let _twin = unless_refused(Overlay::under("/soc", node))?;

        // The first node keeps its alias, so the twin is bus 1.
        let Ok(spi) = Spidev::open(&format!("/dev/spi_proto1.{chip_select}")) else {
            return Ok(false);
        };
        for len in [3, 90, 5000] {
            // A fast core clock cannot be divided down to every speed.
            if let Err(error) = uses::echo(&spi, rng, 1, len) {
                assert!(rig::is_among(&error, &[libc::EINVAL]), "{error}");
            }
        }
        Ok(true)
    })
}

/// Adds a clock of a rate at some limit, and returns its phandle too.
fn fixed_clock(rng: &mut Rng) -> io::Result<(Overlay, u32)> {
    let hz = rng.pick(&[0, 1, 65_535, 65_536, 65_537, 1 << 31, u32::MAX]);
    let clock = Node::new("random-clock")
        .string("compatible", "fixed-clock")
        .u32("#clock-cells", 0)
        .u32("clock-frequency", hz)
        .u32("phandle", 1);
    let overlay = Overlay::under("/soc", clock)?;
    Ok((overlay, overlay::phandle("/soc/random-clock")))
}
