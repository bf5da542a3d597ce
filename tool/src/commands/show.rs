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
    Context,
    Result, //
};
use std::{
    fs::File,
    io::{
        self,
        Write, //
    },
    os::fd::AsFd,
    path::{
        Path,
        PathBuf, //
    }, //
};

/// Show a picture on a panel
///
/// It takes JPEG, PNG, GIF, BMP, WebP, TIFF, PBM and XBM, and turns, fits and dithers them. A
/// picture in two tones is not dithered, and one of the panel's size is shown exactly. A QR code is
/// drawn so that it scans, and an icon of one colour on a transparent ground is lit.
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

    let frame =
        open(&args.file).and_then(|mut file| picture::frame(&mut file, &args.options, size));
    let frame = frame.with_context(|| format!("cannot show {}", args.file.display()))?;
    node.write_all(&frame).map_err(|error| panel.explain(error))
}

fn open(path: &Path) -> Result<File> {
    Ok(match path.as_os_str() == "-" {
        true => io::stdin().as_fd().try_clone_to_owned()?.into(),
        false => File::open(path)?,
    })
}
