// SPDX-License-Identifier: GPL-2.0

//! The panels, under ssd1307fb, and under ssd130x on either bus.

use super::{
    entry,
    plug_spi, //
};
use control::{
    Panel,
    SpiChip,
    OLED0,
    OLED1,
    OLED_DC_GPIOS,
    OLED_RESET_GPIOS, //
};
use oxwire_guest::{
    console::GraphicsMode,
    overlay,
    prelude::*, //
};
use std::{
    fs::File,
    os::unix::fs::FileExt,
    time::{
        Duration,
        Instant, //
    }, //
};

pub const TESTS: &[Test] = &[
    test_of!(
        ssd1307fb_draws_on_each_solomon_panel,
        On::DEBUG.and(On::PI2).and(On::OTHER_BLOCKS)
    ),
    test_of!(ssd130x_draws_on_the_sh1106, On::PI2),
    test_of!(ssd130x_draws_on_spi, On::PI2_MAINLINE),
];

/// Describes `panel` in the terms of both drivers.
fn describe(unit_address: u8, panel: Panel) -> Node {
    const SEQUENTIAL_COM_PINS: u8 = 0x02;
    let mut node = Node::new(&format!("oled@{unit_address:x}"))
        .u32("solomon,width", panel.width.into())
        .u32("solomon,height", panel.height.into())
        .u32("solomon,col-offset", panel.first_column.into())
        .u32("solomon,page-offset", 0)
        .flag("solomon,com-invdir");
    if panel.com_pins == SEQUENTIAL_COM_PINS {
        node = node.flag("solomon,com-seq");
    }
    node
}

/// Puts `panel` at `address` of the I2C bus.
fn plug(board: &Board, address: u8, panel: Panel, compatible: &str) -> Result<Overlay> {
    board.set_panel(address, Some(panel))?;
    let node = describe(address, panel).u32("reg", address.into());
    Ok(Overlay::on(
        Bus::I2c,
        node.string("compatible", compatible),
    )?)
}

/// Draws noise through the panel's frame buffer, whose format `convert` makes of each eight pixels.
fn draw_noise(
    board: &Board,
    device: &Device,
    address: u8,
    rng: &mut Rng,
    convert: fn(u8) -> Vec<u8>,
) -> Result {
    let frame = rng.bytes(board.panel(address)?.glass.len());
    let pixels: Vec<u8> = frame.iter().copied().flat_map(convert).collect();
    let name = entry(device, "graphics", "fb")?;
    // The console has taken the framebuffer, and would draw its cursor.
    let _quiet = GraphicsMode::enter()?;
    // Both drivers draw later, from a work queue, and only while the file is open.
    let file = File::options().write(true).open(format!("/dev/{name}"))?;
    let mut due = Instant::now();
    wait_until("the display shows the frame", || {
        // Neither repeats an update that has failed, as one may on a starved host.
        if Instant::now() >= due {
            file.write_all_at(&pixels, 0).expect("the frame fits");
            due += Duration::from_secs(20);
        }
        board.panel(address).is_ok_and(|panel| panel.glass == frame)
    });
    Ok(())
}

fn ssd1307fb_draws_on_each_solomon_panel() -> Result {
    let (board, mut rng) = (Board::open()?, Rng::seeded());
    module::load("ssd1307fb")?;
    // The 72x40 panel needs a current reference that this driver does not switch on.
    for (chip, panel) in [
        ("ssd1306", Panel::SSD1306_128X64),
        ("ssd1306", Panel::SSD1306_128X32),
        ("ssd1306", Panel::SSD1306_96X16),
        ("ssd1306", Panel::SSD1306_64X48),
        ("ssd1306", Panel::SSD1306_64X32),
        ("ssd1305", Panel::SSD1305_128X32),
        ("ssd1309", Panel::SSD1309_128X64),
    ] {
        println!("{panel:?}");
        let _panel = plug(&board, OLED0, panel, &format!("solomon,{chip}fb-i2c"))?;
        draw_noise(&board, &Device::i2c(OLED0), OLED0, &mut rng, |eight| {
            vec![eight.reverse_bits()]
        })?;
    }
    Ok(())
}

fn ssd130x_draws_on_the_sh1106() -> Result {
    let board = Board::open()?;
    module::load("ssd130x_i2c")?;
    let _panel = plug(&board, OLED1, Panel::SH1106_128X64, "sinowealth,sh1106")?;
    draw_with_ssd130x(&board, &Device::i2c(OLED1), OLED1)
}

/// The driver has no SH1107. In Linux 7.3 a stray zero ends its set-up before the multiplex ratio,
/// so it can drive only displays of 64 rows, which the SSD1305's is not.
fn ssd130x_draws_on_spi() -> Result {
    const CS: u8 = 2;
    const ACTIVE_LOW: u32 = 1;
    let (board, gpio) = (Board::open()?, overlay::phandle("/soc/gpio@7e200000"));
    for (compatible, panel) in [
        ("solomon,ssd1306", Panel::SSD1306_128X64),
        ("solomon,ssd1309", Panel::SSD1309_128X64),
        ("sinowealth,sh1106", Panel::SH1106_128X64),
    ] {
        println!("{panel:?}");
        let (address, dc_expander) = (OLED0, None);
        board.set_spi_chip(
            CS,
            Some(SpiChip::Panel {
                address,
                panel,
                dc_expander,
            }),
        )?;
        let node = describe(CS, panel)
            .cells("dc-gpios", &[gpio, OLED_DC_GPIOS[0].into(), 0])
            .cells(
                "reset-gpios",
                &[gpio, OLED_RESET_GPIOS[0].into(), ACTIVE_LOW],
            );
        let _panel = plug_spi("ssd130x_spi", CS, compatible, node)?;
        draw_with_ssd130x(&board, &Device::spi(CS), address)?;
    }
    Ok(())
}

fn draw_with_ssd130x(board: &Board, device: &Device, address: u8) -> Result {
    // This sets a mode, whether or not the console has.
    device.write(
        &format!("graphics/{}/blank", entry(device, "graphics", "fb")?),
        0,
    )?;
    draw_noise(board, device, address, &mut Rng::seeded(), |eight| {
        let xrgb = |x: u8| [if eight & (0x80 >> x) != 0 { 0xff } else { 0 }; 4];
        (0..8).flat_map(xrgb).collect()
    })
}
