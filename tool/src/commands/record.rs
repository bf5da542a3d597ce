// SPDX-License-Identifier: GPL-2.0

//! `oxwire record`: samples to a file.

use crate::{
    export::{
        output::{
            Destination,
            Output, //
        },
        Format, //
    },
    progress::Progress,
    source::{
        args,
        Source, //
    }, //
};
use anyhow::Result;
use std::{
    io::{
        self,
        IsTerminal, //
    },
    path::PathBuf, //
};

/// Record a chip's samples as CSV, JSON Lines or WAV, or convert a recording
///
/// It runs until a limit or Ctrl-C, and always leaves a whole file. Lost samples are counted, and
/// leave a row with no values. In WAV the last value holds, so the time stays true.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  oxwire record spi0.3 --rate 1000 --samples 5000 -o log.csv
  oxwire record spi0.1 --fields x,z --duration 10min -o motion.jsonl
  oxwire record stored.bin --names x,y,z
  oxwire record spi0.3 --format wav | sox - sound.flac")]
pub struct Args {
    #[command(flatten)]
    source: args::Args,
    /// A .csv, .jsonl or .wav file [default: CSV on standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Replace an earlier file, and do not keep it as FILE.~1~
    #[arg(long)]
    overwrite: bool,
    /// The format, whatever the file's name
    #[arg(long)]
    format: Option<Format>,
}

pub fn run(args: Args) -> Result<()> {
    let path = args
        .output
        .as_deref()
        .filter(|path| path.as_os_str() != "-");
    let format = args.format.map_or_else(|| Format::of(path), Ok)?;
    let input = args.source.file()?;
    let destination = Destination {
        path,
        is_text: format != Format::Wav,
        is_live: input.is_none(),
        keep: !args.overwrite,
    };
    // The output comes first, so that making it takes no time from the sampling.
    let mut output = Output::create(destination, input.as_ref())?;
    let mut source = Source::open(&args.source, format == Format::Wav)?;
    let mut file = format.begin(&mut output, &source, &args.source)?;
    let progress = match path.is_none() && io::stdout().is_terminal() {
        true => Progress::hidden(),
        false => source.progress(),
    };
    let outcome = source.run(&mut *file, progress);
    let (tally, written) = source.close(&mut *file);
    let (remark, outcome) = (file.remark(), outcome.and(written));
    drop(file);
    let closed = output.close(outcome.is_err());
    let outcome = outcome.and(closed);

    match path {
        Some(path) if outcome.is_ok() => say!("oxwire: {} has {tally}", path.display()),
        _ if tally.gaps > 0 => say!("oxwire: {tally}"),
        _ => {}
    }
    if let Some(remark) = remark.filter(|_| outcome.is_ok()) {
        say!("oxwire: {remark}");
    }
    outcome
}
