// SPDX-License-Identifier: GPL-2.0

//! The parts of `spi_host_bcm2835`.
//!
//! A message enters at [`controller`], which frames its transfers with [`select`]. For each, [`engine`]
//! asks [`plan`] how to move the bytes, and hands them to [`poll`], [`interrupt`] or [`dma`].

pub(crate) mod clock;
pub(crate) mod controller;
mod counters;
mod dma;
pub(crate) mod engine;
mod fifo;
pub(crate) mod interrupt;
mod plan;
mod poll;
pub(crate) mod regs;
pub(crate) mod select;
