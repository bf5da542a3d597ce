// SPDX-License-Identifier: GPL-2.0

//! Writing samples to a file that other programs read.

mod keeper;
pub mod output;
mod text;
pub mod wav;

use self::{
    output::Output,
    text::Text,
    wav::Wav, //
};
use crate::{
    source::{
        args::Args,
        Source, //
    },
    stream::sink::Sink, //
};
use anyhow::{
    anyhow,
    Result, //
};
use clap::ValueEnum;
use std::path::Path;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    Csv,
    #[value(alias = "ndjson")]
    Jsonl,
    Wav,
}

impl Format {
    /// By the file's extension. With none, it is CSV.
    pub fn of(path: Option<&Path>) -> Result<Self> {
        let Some(extension) = path.and_then(Path::extension) else {
            return Ok(Self::Csv);
        };
        let extension = extension.to_string_lossy();
        Self::from_str(&extension, true).map_err(|_| {
            anyhow!("there is no format .{extension}: end the name in .csv, .jsonl or .wav, or give --format")
        })
    }

    /// Begins a file for the samples of `source`. It is whole after each refresh.
    pub fn begin<'a>(
        self,
        output: &'a mut Output,
        source: &Source,
        args: &Args,
    ) -> Result<Box<dyn Sink + 'a>> {
        Ok(match self {
            Self::Csv => Box::new(Text::csv(output, source)?),
            Self::Jsonl => Box::new(Text::json_lines(output, source)?),
            Self::Wav => Box::new(Wav::new(output, source, args)?),
        })
    }
}
