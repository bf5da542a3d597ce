// SPDX-License-Identifier: GPL-2.0

//! `oxwire show`: a picture on a panel.

use crate::{
    device::Panel,
    picture::{
        self,
        Options, //
    }, //
};
use anyhow::{
    ensure,
    Context,
    Result, //
};
use image::GrayImage;
use std::{
    fs::File,
    io::{
        self,
        BufReader,
        Cursor,
        Read,
        Write, //
    },
    path::{
        Path,
        PathBuf, //
    }, //
};

/// The most that is read from a pipe, which must be held in memory.
const MAX_PIPED: u64 = 128 << 20;

/// Show a picture on a panel
///
/// It takes JPEG, PNG, GIF, BMP, WebP, TIFF and PBM, and turns, fits and dithers them. A picture
/// in black and white of the panel's size is shown exactly.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  oxwire show oled0 photo.jpg
  oxwire show oled0 logo.png --threshold 128 --invert")]
pub struct Args {
    /// Such as oled0
    panel: String,
    /// The picture, or - for standard input
    file: PathBuf,
    #[command(flatten)]
    options: Options,
}

pub fn run(args: Args) -> Result<()> {
    let panel = Panel::find(&args.panel)?;
    let mut node = panel.open("", File::options().write(true))?;
    let size = (
        panel.read("width")?.parse()?,
        panel.read("height")?.parse()?,
    );

    let picture = read(&args.file, args.options.detail(size));
    let picture = picture.with_context(|| format!("cannot show {}", args.file.display()))?;
    let frame = picture::frame(picture, &args.options, size);
    node.write_all(&frame).map_err(|error| panel.explain(error))
}

fn read(path: &Path, detail: u32) -> Result<GrayImage> {
    let pipe: Box<dyn Read> = match path.as_os_str() == "-" {
        true => Box::new(io::stdin()),
        false if path.is_file() => {
            return picture::decode(&mut BufReader::new(File::open(path)?), detail)
        }
        false => Box::new(File::open(path)?),
    };
    let mut bytes = Vec::new();
    pipe.take(MAX_PIPED).read_to_end(&mut bytes)?;
    ensure!(
        (bytes.len() as u64) < MAX_PIPED,
        "it is too large for a pipe: give a file"
    );
    picture::decode(&mut Cursor::new(bytes), detail)
}
