// SPDX-License-Identifier: GPL-2.0

//! Builds, boots and watches the test board. It runs in the build root, by way of
//! `scripts/harness`.
//!
//! [`boot::Boot`] is one run of the board; the make targets are built on it.

pub mod bench;
pub mod boot;
mod build;
pub mod card;
mod cpio;
pub mod demo;
mod folder;
mod image;
pub mod options;
pub mod package;
mod qemu;
pub mod reports;
pub mod run;
pub mod shell;
pub mod suite;
pub mod tool;
mod tree;

/// A result whose error is a message for the user.
pub type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;
