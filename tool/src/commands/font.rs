// SPDX-License-Identifier: GPL-2.0

//! `oxwire font`: choosing a panel's font, after installing it if it is a file.

use crate::{
    attachment::changes::replace,
    device::{
        self,
        access::require_root,
        Panel, //
    },
    kernel_log::KernelLog,
};
use anyhow::{
    anyhow,
    ensure,
    Context,
    Result, //
};
use oxwire_font::psf::Psf;
use std::{
    fs,
    io::{
        self,
        Write, //
    },
    path::{
        Path,
        PathBuf, //
    }, //
};

/// Where the driver looks for fonts.
const FOLDER: &str = "/lib/firmware/oxwire/fonts";

/// Leaves room for suffixes within the driver's limit.
const MAX_NAME_LEN: usize = 48;

/// Choose the font of a panel's text
///
/// A file is converted, and installed in /lib/firmware/oxwire/fonts, which needs root. From then on
/// its name is enough. The choice lasts until the next boot; the overlay's font=NAME makes it stay.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  oxwire font oled0 unifont
  sudo oxwire font oled0 /usr/share/consolefonts/Uni2-Terminus12x6.psf.gz")]
pub struct Args {
    /// The panel, such as oled0
    panel: String,

    /// A .psf, .psf.gz, .bdf or .hex file, or a font's name. Without it, the fonts are listed
    #[arg(value_name = "FILE|NAME", value_hint = clap::ValueHint::FilePath)]
    font: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<()> {
    let panel = Panel::find(&args.panel)?;
    let Some(font) = args.font else {
        return list(&panel);
    };
    match font.to_str() {
        Some(name) if !name.contains('/') && !font.is_file() => {
            let cure = format!("give a file, or one of: {}", installed().join(", "));
            choose(&panel, name, &cure)?;
        }
        _ => install_and_choose(&panel, &font)?,
    }
    say!("{} now writes in {}", panel.name(), panel.read("font")?);
    Ok(())
}

/// The names of the font files.
fn installed() -> Vec<String> {
    let files = device::entries(Path::new(FOLDER));
    let names = files.iter().filter_map(|file| file.strip_suffix(".psf"));
    names.map(String::from).collect()
}

/// Prints the fonts, with a star before the panel's.
fn list(panel: &Panel) -> Result<()> {
    let (current, mut names) = (panel.read("font")?, installed());
    if !names.contains(&current) {
        names.insert(0, current.clone());
    }
    for name in names {
        let mark = if name == current { '*' } else { ' ' };
        writeln!(io::stdout(), "{mark} {name}")?;
    }
    Ok(())
}

/// Sets the font. If the driver refuses it, the error has its reason and the `cure`.
fn choose(panel: &Panel, name: &str, cure: &str) -> Result<()> {
    let mut log = KernelLog::from_now();
    panel.write("font", name).map_err(|error| {
        if !matches!(device::errno(&error), Some(libc::EINVAL | libc::EFBIG)) {
            return error;
        }
        let reason = log.about(&panel.bus_name()).pop().unwrap_or_else(|| {
            format!("{name} is missing, damaged or too large (`sudo dmesg` says which)")
        });
        anyhow!("{} keeps its font: {reason}; {cure}", panel.name())
    })
}

fn convert(panel: &Panel, file: &Path) -> Result<Psf> {
    let bytes = oxwire_font::read(file).map_err(|error| {
        match error.downcast_ref::<io::Error>().map(io::Error::kind) {
            Some(io::ErrorKind::NotFound) => anyhow!("there is no such file: check its path"),
            Some(io::ErrorKind::PermissionDenied) => anyhow!("no permission to read it: use sudo"),
            Some(io::ErrorKind::IsADirectory) => anyhow!("it is a folder: name a file in it"),
            _ => error,
        }
    })?;
    let psf = Psf::from_any(bytes)?;
    let (width, height): (u32, u32) = (
        panel.read("width")?.parse()?,
        panel.read("height")?.parse()?,
    );
    ensure!(
        psf.width <= width && psf.height <= height,
        "its glyphs are {}x{}, but {} is only {width}x{height}: choose a smaller font",
        psf.width,
        psf.height,
        panel.name()
    );
    Ok(psf)
}

/// The name to install `file` under. It is never that of a shipped font, which has a notice.
fn name_for(file: &Path) -> String {
    let name = file.file_name().unwrap_or_default().to_string_lossy();
    let name = Path::new(name.strip_suffix(".gz").unwrap_or(&name));
    let stem = name.file_stem().unwrap_or_default().to_string_lossy();
    let plain = |c: char| match c {
        'A'..='Z' | 'a'..='z' | '0'..='9' | '-' => c,
        _ => '_',
    };
    let name: String = stem.chars().take(MAX_NAME_LEN).map(plain).collect();
    match Path::new(FOLDER).join(format!("{name}.copyright")).exists() {
        true => format!("{name}-local"),
        false => name,
    }
}

fn install_and_choose(panel: &Panel, file: &Path) -> Result<()> {
    let psf = convert(panel, file).with_context(|| file.display().to_string())?;
    if psf.too_wide > 0 {
        let count = psf.too_wide;
        say!("oxwire: left out {count} of the glyphs, for being wider than two columns");
    }
    // With its suffix, the name cannot be taken for one of the kernel's fonts.
    let name = format!("{}.psf", name_for(file));
    let path = Path::new(FOLDER).join(&name);
    let choose = || choose(panel, &name, "get a new copy, or choose another font");

    let old = fs::read(&path).ok();
    if old.as_ref() == Some(&psf.bytes) {
        return choose();
    }
    require_root("font").context("installing a font")?;
    replace(&path, &psf.bytes)
        .with_context(|| format!("{FOLDER} must be writable, and have room for {name}"))?;
    if let Err(error) = choose() {
        match old {
            Some(old) => replace(&path, &old)?,
            None => fs::remove_file(&path)?,
        }
        return Err(error);
    }
    say!("installed {}", path.display());
    Ok(())
}
