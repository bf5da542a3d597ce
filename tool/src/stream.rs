// SPDX-License-Identifier: GPL-2.0

//! Streams of samples, from a device or from a stored copy of its `-stream` node.

pub mod args;
mod clock;
pub mod field;
mod input;
pub mod rate;
pub mod record;
pub mod source;
pub mod timeline;
