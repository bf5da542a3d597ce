// SPDX-License-Identifier: GPL-2.0

//! Makes one of the shipped fonts, for `scripts/fonts`: `oxwire-font OUTPUT WIDTH INDENT SOURCE...`
//!
//! The first source gives the height, and each later one adds the characters that are still missing.
//! The cell must be that of the kernel's font, so ink outside it is cut off.

use anyhow::{
    bail,
    Context,
    Result, //
};
use oxwire_font::{
    psf::Psf,
    Font, //
};
use std::{
    env,
    fs, //
};

/// Characters that small fonts lack, each with one that looks the same at their size.
const STAND_INS: [(char, char); 7] = [
    ('✓', '√'),
    ('✔', '✓'),
    ('✗', '×'),
    ('✘', '✗'),
    ('ẞ', 'ß'),
    ('Ѐ', 'È'),
    ('ѐ', 'è'),
];

fn main() -> Result<()> {
    let arguments = Vec::from_iter(env::args());
    let [_, output, width, indent, first, others @ ..] = &arguments[..] else {
        bail!("usage: oxwire-font OUTPUT WIDTH INDENT SOURCE...");
    };
    let read = |path: &String| {
        let parse = || Font::parse(&oxwire_font::read(fs::File::open(path)?)?);
        parse().with_context(|| path.clone())
    };

    let mut font = read(first)?;
    font.width = width.parse()?;
    for path in others {
        for (c, glyph) in read(path)?.glyphs {
            font.glyphs.entry(c).or_insert(glyph);
        }
    }
    for (c, stand_in) in STAND_INS {
        if let Some(glyph) = font.glyphs.get(&stand_in).cloned() {
            font.glyphs.entry(c).or_insert(glyph);
        }
    }
    let file = Psf::from_font(&font, indent.parse()?)?;
    fs::write(output, file.bytes).with_context(|| output.clone())
}
