// SPDX-License-Identifier: GPL-2.0

//! Streams of samples: their bytes, their records, their fields and their times.

pub mod clock;
pub mod field;
pub mod input;
pub mod rate;
pub mod reader;
pub mod record;
pub mod sink;
pub mod spacing;
pub mod timeline;
