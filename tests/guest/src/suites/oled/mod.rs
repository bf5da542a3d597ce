// SPDX-License-Identifier: GPL-2.0

//! `i2c_oled`.

mod brightness;
mod clients;
mod cost;
mod faults;
mod fonts;
mod framebuffer;
mod framebuffer_clients;
mod framebuffer_console;
mod framebuffer_lifetime;
mod frames;
mod lifetime;
mod panels;
mod pixel_shift;
mod power_loss;
mod rig;
mod settings;
mod spi;
mod text;

use oxwire_guest::prelude::*;

pub const FILES: &[&[Test]] = &[
    frames::TESTS,
    text::TESTS,
    fonts::TESTS,
    cost::TESTS,
    panels::TESTS,
    settings::TESTS,
    brightness::TESTS,
    pixel_shift::TESTS,
    faults::TESTS,
    power_loss::TESTS,
    lifetime::TESTS,
    clients::TESTS,
    spi::TESTS,
    framebuffer::TESTS,
    framebuffer_console::TESTS,
    framebuffer_lifetime::TESTS,
    framebuffer_clients::TESTS,
];
