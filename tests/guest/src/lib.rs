// SPDX-License-Identifier: GPL-2.0

//! What programs on the test board are built from: the test framework and its helpers.
//!
//! A helper that only sets a test up panics if it cannot. One whose failure a test may want to see
//! returns an [`std::io::Result`].

pub mod board;
pub mod chip;
pub mod console;
pub mod device;
pub mod fail_nth;
pub mod framebuffer;
pub mod gpio;
pub mod iio;
pub mod kernel_log;
pub mod layout;
pub mod links;
pub mod module;
pub mod overlay;
pub mod picture;
pub mod power;
pub mod process;
pub mod rng;
pub mod settings;
pub mod spidev;
pub mod stream;
pub mod sys;
pub mod test;

/// What nearly every test uses.
pub mod prelude {
    pub use crate::{
        assert_errno,
        board::Board,
        chip::Chip,
        device::Device,
        kernel_log::KernelLog,
        module,
        overlay::Overlay,
        process,
        rng::Rng,
        settings::{
            config,
            scale, //
        },
        sys,
        test::{
            assert_same_bytes,
            settle,
            wait_until,
            On,
            Result,
            Test, //
        },
        test_of, //
    };
    pub use oxwire_common::{
        config::{
            Kernel,
            SpiHost, //
        },
        fdt::Node,
        Bus, //
    };
}
