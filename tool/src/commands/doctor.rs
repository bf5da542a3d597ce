// SPDX-License-Identifier: GPL-2.0

//! `oxwire doctor`.

use crate::installed;
use anyhow::{
    Context,
    Result, //
};
use std::os::unix::process::CommandExt;

/// Check the kernel, the toolchain and the board, and name the cure for each problem
///
/// It changes nothing, needs no root, and fails if it finds a problem.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  oxwire doctor
  KDIR=~/linux oxwire doctor    # only that kernel tree, and the toolchain")]
pub struct Args {}

pub fn run(_: Args) -> Result<()> {
    Err(installed::script("doctor")?.exec()).context("cannot run oxwire-doctor")
}
