// SPDX-License-Identifier: GPL-2.0

//! The ways in which the board can be booted.

use std::fmt;

/// A kernel, which also decides the board.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kernel {
    /// Debian's arm64 kernel, on pi3.
    Stock,
    /// The checking arm64 kernel, on pi3.
    Debug,
    /// The ARMv7 kernel, on pi2.
    Pi2,
}

impl Kernel {
    /// Its name in set-up steps and build folders.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Stock => "stock",
            Self::Debug => "debug",
            Self::Pi2 => "pi2",
        }
    }

    /// Whether modules run their KUnit suites when they load.
    pub fn has_kunit(self) -> bool {
        self != Self::Stock
    }
}

/// The driver of the SPI controller.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SpiHost {
    /// Ours.
    Oxwire,
    /// Mainline's, in C.
    Mainline,
}

impl SpiHost {
    /// Its name in `SPI_HOST=`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Oxwire => "oxwire",
            Self::Mainline => "mainline",
        }
    }

    /// The name of its module.
    pub const fn module(self) -> &'static str {
        match self {
            Self::Oxwire => "spi_host_bcm2835",
            Self::Mainline => "spi_bcm2835",
        }
    }
}

/// One way to boot the board.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Config {
    /// The kernel and its board.
    pub kernel: Kernel,
    /// The driver of the SPI controller.
    pub spi_host: SpiHost,
    /// Whether the guest's clock counts instructions.
    pub icount: bool,
}

impl Config {
    /// Every configuration, those whose tests take the longest first.
    pub fn all() -> impl Iterator<Item = Self> {
        [false, true]
            .into_iter()
            .flat_map(|icount| [SpiHost::Oxwire, SpiHost::Mainline].map(|host| (icount, host)))
            .flat_map(|(icount, spi_host)| {
                [Kernel::Debug, Kernel::Pi2, Kernel::Stock].map(|kernel| Self {
                    kernel,
                    spi_host,
                    icount,
                })
            })
    }

    /// The configuration that displays as `name`.
    pub fn named(name: &str) -> Option<Self> {
        Self::all().find(|config| config.to_string() == name)
    }
}

impl fmt::Display for Config {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.kernel != Kernel::Pi2 {
            f.write_str("pi3/")?;
        }
        write!(f, "{}/{}", self.kernel.name(), self.spi_host.name())?;
        if self.icount {
            f.write_str("/icount")?;
        }
        Ok(())
    }
}
