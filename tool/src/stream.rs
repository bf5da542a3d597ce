// SPDX-License-Identifier: GPL-2.0

//! Streams of samples, from a device or from a file.

pub mod args;
mod clock;
pub mod field;
pub mod input;
pub mod rate;
pub mod reader;
pub mod record;
mod records;
mod rows;
pub mod sink;
pub mod source;
pub mod timeline;
