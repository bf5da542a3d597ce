// SPDX-License-Identifier: GPL-2.0

//! From characters to pixels, in one of the kernel's fonts, in a font file, or in both.

use super::{
    cluster::{
        Cluster,
        MAX_MARKS, //
    },
    compose::{
        compose,
        is_accent, //
    },
    cp437,
    psf::{
        Glyph,
        Psf, //
    },
};
use crate::abstractions::font::KernelFont;
use crate::oled::picture::{
    raster::{
        is_lit,
        Size, //
    },
    screen::Screen,
};
use kernel::str::CString;

/// What shows for a character that the font lacks, as on the kernel's console.
const PLACEHOLDER: char = '■';

#[derive(Clone, Copy)]
enum Base {
    Kernel(&'static [u8]),
    File(Glyph),
    Blank,
    /// The placeholder of a font that has none.
    Square,
}

/// The glyphs that show a cluster.
pub(crate) struct Shape {
    base: Base,
    marks: [Option<Glyph>; MAX_MARKS],
}

impl Shape {
    /// Returns how many columns it takes.
    pub(crate) fn cells(&self) -> usize {
        match self.base {
            Base::File(glyph) if glyph.is_wide => 2,
            _ => 1,
        }
    }
}

impl From<Base> for Shape {
    fn from(base: Base) -> Self {
        let marks = [None; MAX_MARKS];
        Self { base, marks }
    }
}

pub(crate) struct Font {
    pub(crate) name: CString,
    /// The font to change to once its file exists: this one, or one that this stands in for.
    pub(crate) awaited: Option<CString>,
    cell: Size,
    /// Its glyphs come before the file's.
    kernel: Option<KernelFont>,
    file: Option<Psf>,
}

impl Font {
    /// One of the kernel's fonts. A `file` with glyphs of the same size adds characters to it.
    pub(crate) fn of_kernel(name: CString, font: KernelFont, file: Option<Psf>) -> Self {
        Self {
            name,
            awaited: None,
            cell: Size::new(font.width(), font.height()),
            kernel: Some(font),
            file,
        }
    }

    pub(crate) fn of_file(name: CString, file: Psf) -> Self {
        Self {
            name,
            awaited: None,
            cell: file.cell(),
            kernel: None,
            file: Some(file),
        }
    }

    pub(crate) fn has_file(&self) -> bool {
        self.file.is_some()
    }

    pub(crate) fn width(&self) -> usize {
        self.cell.width
    }

    pub(crate) fn height(&self) -> usize {
        self.cell.height
    }

    /// Returns the text to show instead of `c`. The kernel's fonts always use plain forms, so that
    /// those look the same with and without their files. Only beta's is another letter.
    pub(crate) fn substitute(&self, c: char) -> Option<&'static str> {
        let always = self.kernel.is_some() && c != 'β';
        cp437::plain_form(c).filter(|_| always || self.in_file(c.into()).is_none())
    }

    /// Returns the glyph of `c`, if it is one to draw over the character before.
    pub(crate) fn mark(&self, c: char) -> Option<Glyph> {
        let glyph = self.in_file(c.into())?;
        (glyph.is_mark || is_accent(c)).then_some(glyph)
    }

    /// Returns whether `c` belongs to `cluster`, rather than to a cell of its own.
    pub(crate) fn joins(&self, cluster: Cluster, c: char) -> bool {
        // No mark is ASCII, so most text needs no search.
        if c.is_ascii() {
            return false;
        }
        let is_listed = |joined| joined != cluster && self.in_file(joined).is_some();
        is_accent(c)
            || compose(cluster.base, c).is_some()
            || self.mark(c).is_some()
            || is_listed(cluster.with(c))
    }

    /// Returns the font's own glyph for `cluster`, or else its parts, or else the placeholder.
    pub(crate) fn shape(&self, cluster: Cluster) -> Shape {
        let from_parts = || {
            let mut shape = Shape::from(self.base(cluster.base.into())?);
            for (glyph, mark) in shape.marks.iter_mut().zip(cluster.marks()) {
                *glyph = Some(self.mark(mark)?);
            }
            Some(shape)
        };
        let placeholder = || self.base(PLACEHOLDER.into()).unwrap_or(Base::Square).into();
        let whole = self.base(cluster).map(Shape::from);
        whole.or_else(from_parts).unwrap_or_else(placeholder)
    }

    /// Draws the left (0) or the right (1) half of `shape`, with its top left corner at `(x, y)`.
    pub(crate) fn draw(
        &self,
        shape: &Shape,
        half: usize,
        (x, y): (usize, usize),
        inverse: bool,
        screen: &mut Screen,
    ) {
        let Size { width, height } = self.cell;
        let rows_of = |glyph| self.file.as_ref().map_or(&[][..], |f| f.rows(glyph, half));
        let rows = match shape.base {
            Base::Kernel(rows) => rows,
            Base::File(glyph) => rows_of(glyph),
            Base::Blank | Base::Square => &[],
        };
        screen.draw(x, y, self.cell, rows, inverse);
        if let Base::Square = shape.base {
            let middle = |start: usize, len: usize| start + len / 4..start + len - len / 4;
            screen.fill(middle(x, width), middle(y, height), !inverse);
        }
        for &mark in shape.marks.iter().flatten() {
            for (y, row) in (y..).zip(rows_of(mark).chunks(width.div_ceil(8))) {
                for x in (0..width).filter(|&at| is_lit(row, at)).map(|at| x + at) {
                    screen.fill(x..x + 1, y..y + 1, !inverse);
                }
            }
        }
    }

    fn in_file(&self, cluster: Cluster) -> Option<Glyph> {
        self.file.as_ref()?.find(cluster)
    }

    fn base(&self, cluster: Cluster) -> Option<Base> {
        let in_kernel = || {
            let font = self.kernel.filter(|_| cluster == cluster.base.into())?;
            Some(Base::Kernel(font.glyph(cp437::index(cluster.base)?)))
        };
        in_kernel()
            .or_else(|| self.in_file(cluster).map(Base::File))
            .or_else(|| (cluster == ' '.into()).then_some(Base::Blank))
    }
}
