// SPDX-License-Identifier: GPL-2.0

//! `oxwire font`: choosing a panel's font, after installing it if it is a file.

use crate::{
    attachment::{
        self,
        changes::FileChanges,
        own_file::OwnFile, //
    },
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
    fs::{
        self,
        File, //
    },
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

/// The name under which the driver tries a font. No file of the user's can give this one.
const DRAFT: &str = "~draft";

/// In bytes. It leaves room for suffixes within the driver's limit.
const MAX_NAME_LEN: usize = 48;

/// Choose the font of a panel's text
///
/// A file is converted, and installed in /lib/firmware/oxwire/fonts, which needs root. From then on
/// its name is enough. The choice lasts until the next boot; the overlay's font=NAME makes it stay.
///
/// A file may have 64 MiB once unpacked, 262144 glyphs, and 8 MiB once converted.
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
    ensure!(!file.is_dir(), "it is a folder: name a file in it");
    let file = File::open(file).map_err(|error| match error.kind() {
        io::ErrorKind::NotFound => anyhow!("there is no such file: check its path"),
        io::ErrorKind::PermissionDenied => anyhow!("no permission to read it: use sudo"),
        _ => error.into(),
    })?;
    let psf = Psf::from_any(oxwire_font::read(file)?)?;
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
    let mut name = stem.replace(|c: char| !c.is_alphanumeric() && c != '-', "_");
    while name.len() > MAX_NAME_LEN {
        name.pop();
    }
    match Path::new(FOLDER).join(format!("{name}.copyright")).exists() {
        true => format!("{name}-local"),
        false => name,
    }
}

fn install_and_choose(panel: &Panel, file: &Path) -> Result<()> {
    let psf = convert(panel, file).with_context(|| file.display().to_string())?;
    if !psf.left_out.is_empty() {
        let codes = psf.left_out.iter().take(5);
        let codes = Vec::from_iter(codes.map(|&c| format!("U+{:04X}", u32::from(c))));
        say!(
            "oxwire: left out {} of the glyphs, for being far larger than the others, such as {}",
            psf.left_out.len(),
            codes.join(" ")
        );
    }
    // With its suffix, the name cannot be taken for one of the kernel's fonts.
    let name = format!("{}.psf", name_for(file));
    let path = Path::new(FOLDER).join(&name);
    let choose = |name: &str| choose(panel, name, "get a new copy, or choose another font");

    if let Err(error) = require_root("font") {
        return match fs::read(&path).is_ok_and(|old| old == psf.bytes) {
            true => choose(&name),
            false => Err(error.context("installing a font")),
        };
    }
    attachment::in_turn(|| {
        let (before, mut changes) = (panel.read("font")?, FileChanges::default());
        let font = OwnFile {
            path: &path,
            source: file,
            contents: &psf.bytes,
            other_users: users_other_than(panel, &name),
        };
        let Some(news) = font.draft(&mut changes, &Path::new(FOLDER).join(DRAFT))? else {
            return changes.commit().and_then(|()| choose(&name));
        };
        choose(DRAFT).map_err(|error| anyhow!(format!("{error:#}").replace(DRAFT, &name)))?;
        // The first error is the one to report.
        changes.commit().inspect_err(|_| drop(choose(&before)))?;
        say!("{news}");
        choose(&name)
    })
}

/// The other panels whose font is the file `name`.
fn users_other_than(panel: &Panel, name: &str) -> Vec<String> {
    let is_it = |font: String| font.trim_end_matches(".psf") == name.trim_end_matches(".psf");
    let mut panels = Panel::all();
    panels.retain(|other| other.name() != panel.name() && other.read("font").is_ok_and(is_it));
    panels.iter().map(|other| other.name().into()).collect()
}
