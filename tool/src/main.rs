// SPDX-License-Identifier: GPL-2.0

//! `oxwire`: SPI chips and OLED panels from the command line.

// `println!` and `eprintln!` panic if they cannot write. Use `writeln!` for data, and `say!`.
#![deny(clippy::print_stdout, clippy::print_stderr)]

#[macro_use]
mod say;

#[allow(unsafe_code)]
mod abstractions;
mod attachment;
mod board;
mod catalogue;
mod chart;
mod commands;
mod device;
mod draft;
mod export;
mod installed;
mod kernel_log;
mod number;
mod picture;
mod playback;
mod progress;
mod selftest;
mod source;
mod stop;
mod stream;
mod table;
mod wav_comment;
mod waveform;

use clap::Parser;
use std::{
    error::Error,
    io,
    process::ExitCode, //
};

/// SPI chips and OLED panels from the command line
#[derive(Parser)]
#[command(name = "oxwire", version)]
#[command(after_help = "\
Examples:
  sudo oxwire attach spi0.1 lis2de12
  oxwire plot spi0.1
  oxwire record spi0.1 --samples 1000 -o motion.csv
  oxwire show oled0 photo.jpg

A device is a name from `oxwire list`, or a node's path. `oxwire COMMAND --help` has more.")]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
}

fn main() -> ExitCode {
    match Cli::parse().command.run() {
        Ok(()) => ExitCode::SUCCESS,
        // A reader that has had enough, such as `head`, is no fault.
        Err(error) if error.chain().any(is_closed_pipe) => ExitCode::SUCCESS,
        Err(error) => {
            say!("oxwire: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn is_closed_pipe(error: &(dyn Error + 'static)) -> bool {
    let error = error.downcast_ref::<io::Error>();
    error.is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}
