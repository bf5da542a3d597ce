// SPDX-License-Identifier: GPL-2.0

//! Finding a font by its name, in the kernel or in a file.
//!
//! A file that is named after one of the kernel's fonts adds characters to it. A panel may probe
//! before the root file system is there, so a missing file is looked for again before each write.

use super::{
    display::{
        Display,
        UpdateMode, //
    },
    picture::{
        raster::Size,
        text::{
            psf::{
                Psf,
                PsfError, //
            },
            Font,
        },
    },
};
use crate::abstractions::{
    file,
    font::KernelFont, //
};
use kernel::{
    fmt,
    prelude::*,
    sizes::SZ_8M,
    str::CString, //
};

const FOLDER: &str = "/lib/firmware/oxwire/fonts";
const SUFFIX: &str = ".psf";
const MAX_FILE_LEN: usize = SZ_8M;
const MAX_NAME_LEN: usize = 64;

/// The fonts to use when none is named, best first.
const DEFAULT_FONTS: [&CStr; 3] = [c"VGA8x8", c"6x8", c"VGA8x16"];

/// Takes the reason why a font cannot be used.
type Log<'a> = &'a dyn Fn(fmt::Arguments<'_>);

fn fits(cell: Size, screen: Size) -> bool {
    cell.width <= screen.width && cell.height <= screen.height
}

fn cell_of(font: KernelFont) -> Size {
    Size::new(font.width(), font.height())
}

/// Returns whether `name` is that of a kernel font that fits `screen`, or could be that of a file
/// in the folder.
pub(crate) fn may_name(name: &CStr, screen: Size) -> bool {
    if let Some(font) = KernelFont::find(name) {
        return fits(cell_of(font), screen);
    }
    name.to_str().is_ok_and(|name| {
        (1..=MAX_NAME_LEN).contains(&name.len())
            && !name.starts_with('.')
            && !name.contains(|c: char| c == '/' || c.is_control())
    })
}

/// Reads the file `name` + `suffix`, if there is one. Its glyphs must be `suitable`.
fn read(
    name: &str,
    suffix: &str,
    suitable: &dyn Fn(Size) -> Result<(), &'static str>,
    log: Log<'_>,
) -> Result<Option<Psf>> {
    let path = CString::try_from_fmt(fmt!("{FOLDER}/{name}{suffix}"))?;
    let refuse = |why: fmt::Arguments<'_>, error| {
        log(fmt!("{FOLDER}/{name}{suffix} {why}"));
        error
    };
    let bytes = match file::read(&path, MAX_FILE_LEN) {
        Ok(bytes) => bytes,
        Err(ENOENT) => return Ok(None),
        Err(ENOMEM) => return Err(ENOMEM),
        Err(EFBIG) => return Err(refuse(fmt!("is larger than {MAX_FILE_LEN} bytes"), EFBIG)),
        Err(EINVAL) => return Err(refuse(fmt!("is empty, or not a plain file"), EINVAL)),
        Err(error) => return Err(refuse(fmt!("cannot be read ({error:?})"), error)),
    };
    let file = Psf::parse(bytes).map_err(|error| match error {
        PsfError::Malformed(why) => refuse(fmt!("{why}"), EINVAL),
        PsfError::TooLarge(why) => refuse(fmt!("{why}"), EFBIG),
        PsfError::NoMemory => ENOMEM,
    })?;
    let Size { width, height } = file.cell();
    suitable(file.cell())
        .map_err(|why| refuse(fmt!("has glyphs of {width}x{height}, {why}"), EINVAL))?;
    Ok(Some(file))
}

/// Returns whether a later try may succeed: the file is being written, a security module has
/// refused it, or this task has been killed.
fn is_temporary(error: Error) -> bool {
    matches!(error, ETXTBSY | EACCES | EINTR | ERESTARTSYS)
}

/// Returns the kernel's `font`. It works without its file, so a bad one is only logged.
fn load_kernel_font(name: &CStr, font: KernelFont, log: Log<'_>) -> Result<Font> {
    let same_size = |cell| (cell == cell_of(font)).then_some(());
    let suitable = |cell| same_size(cell).ok_or("unlike the kernel's font of that name");
    let (file, missing) = match read(name.to_str()?, SUFFIX, &suitable, log) {
        Ok(None) => (None, true),
        Err(error) if is_temporary(error) => (None, true),
        Err(ENOMEM) => return Err(ENOMEM),
        result => (result.ok().flatten(), false),
    };
    let mut font = Font::of_kernel(name.try_into()?, font, file);
    font.awaited = missing.then(|| name.try_into()).transpose()?;
    Ok(font)
}

/// Returns the font called `name`, if there is one. [`may_name`] must allow the name.
fn load(name: &CStr, screen: Size, log: Log<'_>) -> Result<Option<Font>> {
    if let Some(font) = KernelFont::find(name) {
        return load_kernel_font(name, font, log).map(Some);
    }
    let text = name.to_str()?;
    let fitting = |cell| fits(cell, screen).then_some(());
    let suitable = |cell| fitting(cell).ok_or("which do not fit the panel");
    let file = match read(text, SUFFIX, &suitable, log)? {
        None => read(text, "", &suitable, log)?,
        found => found,
    };
    let Some(file) = file else {
        return Ok(None);
    };
    // The suffix stays only where it tells the file from one of the kernel's fonts.
    let stem = CString::try_from_fmt(fmt!("{}", text.strip_suffix(SUFFIX).unwrap_or(text)))?;
    let name = match KernelFont::find(&stem) {
        Some(_) => name.try_into()?,
        None => stem,
    };
    Ok(Some(Font::of_file(name, file)))
}

/// Returns the font that a panel starts with: the one called `name`, or else a default.
pub(crate) fn first(name: Option<&CStr>, screen: Size, log: Log<'_>) -> Result<Option<Font>> {
    let mut awaited = None;
    if let Some(name) = name {
        match load(name, screen, log) {
            Ok(Some(font)) => return Ok(Some(font)),
            Ok(None) => {
                log(fmt!("oxwire,font: there is no {name} in {FOLDER} yet"));
                awaited = Some(name.try_into()?);
            }
            Err(ENOMEM) => return Err(ENOMEM),
            Err(_) => log(fmt!("oxwire,font: cannot use {name}")),
        }
    }
    for name in DEFAULT_FONTS {
        if let Some(font) = KernelFont::find(name).filter(|&font| fits(cell_of(font), screen)) {
            let mut font = load_kernel_font(name, font, log)?;
            font.awaited = awaited.or(font.awaited.take());
            return Ok(Some(font));
        }
    }
    Ok(None)
}

/// Changes to the font whose file was missing, if it has come.
pub(crate) fn load_awaited(display: &Display) -> Result {
    let wanted = display.inspect(|state| -> Result<_> {
        let font = state.console.as_ref().map(|c| c.terminal.font());
        let Some((font, Some(awaited))) = font.map(|font| (font, font.awaited.as_deref())) else {
            return Ok(None);
        };
        // If the awaited name is a mistake, the font that stands in must still get its own file.
        let own = (!font.has_file() && *font.name != *awaited).then(|| (*font.name).try_into());
        let own: Option<CString> = own.transpose()?;
        Ok(Some((
            CString::try_from(awaited)?,
            own,
            state.screen.size(),
        )))
    })?;
    let Some((awaited, own, screen)) = wanted else {
        return Ok(());
    };

    for name in [Some(&awaited), own.as_ref()].into_iter().flatten() {
        let font = match load(name, screen, &|message| display.warn(message)) {
            Ok(Some(mut font)) if font.awaited.is_none() => {
                if **name != *awaited && font.has_file() {
                    font.awaited = Some((*awaited).try_into()?);
                }
                Some(font)
            }
            Ok(_) => continue,
            Err(error) if is_temporary(error) => continue,
            Err(ENOMEM) => return Err(ENOMEM),
            Err(_) => None,
        };
        return display.change(|state| {
            let Some(terminal) = state.console.as_mut().map(|c| &mut c.terminal) else {
                return;
            };
            // Meanwhile another font may have been chosen.
            if terminal.font().awaited.as_deref() == Some(&*awaited) {
                match font {
                    Some(font) => terminal.set_font(font, &state.screen),
                    None => terminal.stop_awaiting(),
                }
            }
        });
    }
    Ok(())
}

/// Shows the file `font` in sysfs.
pub(crate) fn show(display: &Display, out: &mut dyn fmt::Write) -> Result {
    display.inspect(|state| match &state.console {
        Some(console) => Ok(out.write_str(console.terminal.font().name.to_str()?)?),
        None => Ok(()),
    })
}

/// Takes a write to the file `font` in sysfs. After an error the font is as it was.
pub(crate) fn store(display: &Display, text: &str) -> Result {
    let log = |message: fmt::Arguments<'_>| display.warn(message);
    let name = CString::try_from_fmt(fmt!("{text}"))?;
    let screen = display.inspect(|state| state.screen.size());
    if !may_name(&name, screen) {
        log(fmt!(
            "a font must fit the panel, and be the kernel's or a file in {FOLDER}"
        ));
        return Err(EINVAL);
    }
    let font = load(&name, screen, &log)?.ok_or_else(|| {
        log(fmt!("there is no font {text} in the kernel or in {FOLDER}"));
        EINVAL
    })?;
    display.change(|state| -> Result {
        let console = state.console.as_mut().ok_or(EINVAL)?;
        console.terminal.set_font(font, &state.screen);
        Ok(())
    })??;
    display.update(UpdateMode::Blocking)
}
