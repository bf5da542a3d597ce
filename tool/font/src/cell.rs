// SPDX-License-Identifier: GPL-2.0

//! Finding a cell that holds whole glyphs.
//!
//! The ascent, descent and advances that a font states only space its text. Accents, tails and
//! italics reach beyond them, but a panel draws nothing outside a cell.

use crate::{
    is_mark,
    Font,
    Glyph,
    MAX_SIDE, //
};
use unicode_width::UnicodeWidthChar;

/// To keep lines close, one glyph in this many may be moved off the baseline.
const RARE: usize = 20;

/// The last character of Latin-1, all of which stays on the baseline and keeps its columns.
const LAST_COMMON: char = 'ÿ';

impl Font {
    /// Sizes the cell and moves each glyph into it. Removes those that are too large, and returns
    /// their characters.
    pub(crate) fn fit_cell(&mut self) -> Vec<char> {
        let inked = self.glyphs.iter().filter(|(_, glyph)| glyph.height() > 0);
        let mut usual = Vec::from_iter(inked.map(|(&c, glyph)| (c, glyph)));

        // A glyph that sticks out by over half a typical line has no say in the cell's size.
        let ascent = reach(&usual, 2, |glyph| glyph.ascent).max(self.ascent);
        let descent = reach(&usual, 2, Glyph::descent).max(self.descent);
        let slack = (ascent + descent + 1) / 2;
        let is_usual = |glyph: &Glyph| {
            glyph.advance <= MAX_SIDE
                && glyph.ascent <= ascent + slack
                && glyph.descent() <= descent + slack
        };
        usual.retain(|(_, glyph)| is_usual(glyph));

        let edge = |side: fn(&Glyph) -> i32| {
            let fixed = usual
                .iter()
                .filter(|&&(c, _)| c <= LAST_COMMON || is_mark(c));
            let edges = fixed.map(|(_, glyph)| side(glyph));
            edges.fold(reach(&usual, RARE, side), i32::max)
        };
        self.descent = self.descent.max(edge(Glyph::descent));
        let tallest = usual.iter().map(|(_, glyph)| glyph.height()).max();
        self.ascent = self.ascent.max(edge(|glyph| glyph.ascent));
        self.ascent = self.ascent.max(tallest.unwrap_or(0) - self.descent);

        // A space may be all the ASCII that a font has.
        usual.extend(self.glyphs.get(&' ').map(|glyph| (' ', glyph)));
        if self.width == 0 {
            // Whatever the ASCII characters are like, a typical glyph must fit two columns.
            let typical = reach(&usual, 2, |glyph| glyph.advance.max(glyph.width()));
            self.width = column_width(&usual).max((typical + 1) / 2);
        }

        let (width, ascent, descent) = (self.width, self.ascent, self.descent);
        let mut left_out = Vec::new();
        self.glyphs.retain(|&c, glyph| {
            let fits = move_inside(glyph, width, ascent, descent);
            left_out.extend((!fits).then_some(c));
            fits
        });
        left_out
    }
}

/// How far the glyphs reach to one `side`, but for the furthest one in `one_in`.
fn reach(glyphs: &[(char, &Glyph)], one_in: usize, side: fn(&Glyph) -> i32) -> i32 {
    let mut edges = Vec::from_iter(glyphs.iter().map(|(_, glyph)| side(glyph)));
    edges.sort_unstable();
    let mut furthest_first = edges.into_iter().rev();
    furthest_first.nth(glyphs.len() / one_in).unwrap_or(0)
}

/// A column is as wide as the widest ASCII character. A font may have none of those.
fn column_width(glyphs: &[(char, &Glyph)]) -> i32 {
    let mut ascii = Vec::from_iter(glyphs.iter().copied().filter(|(c, _)| c.is_ascii()));
    // A rare one that is too wide even for two columns of the others has no say.
    let limit = 2 * reach(&ascii, RARE, |glyph| glyph.advance);
    ascii.retain(|(_, glyph)| glyph.advance <= limit);
    let all = glyphs.iter().map(|(c, glyph)| match c.width() {
        Some(2) => (glyph.advance + 1) / 2,
        _ => glyph.advance,
    });
    let advance = ascii.iter().map(|(_, glyph)| glyph.advance).max();
    let Some(advance @ 1..) = advance.or(all.max()) else {
        let widths = glyphs.iter().map(|(_, glyph)| glyph.width());
        return widths.max().unwrap_or(0);
    };

    // Ink that overhangs by up to a half widens the column. More takes a second column.
    let narrow = glyphs
        .iter()
        .filter(|&&(c, glyph)| c <= LAST_COMMON && glyph.advance <= advance);
    let widths = narrow.map(|(_, glyph)| glyph.width());
    let widths = widths.filter(|&width| width <= advance + (advance + 1) / 2);
    widths.fold(advance, i32::max)
}

/// Gives `glyph` one column or two, and moves it no more than it must. Returns whether it fits.
fn move_inside(glyph: &mut Glyph, column: i32, ascent: i32, descent: i32) -> bool {
    let needed = glyph.advance.max(glyph.width());
    let room = if needed > column { 2 * column } else { column };
    if needed > room || room > MAX_SIDE || glyph.height() > ascent + descent {
        return false;
    }
    let ink = glyph.ink();
    glyph.left = glyph.left_in(room).clamp(-ink.start, room - ink.end);
    glyph.advance = room;
    glyph.ascent = glyph.ascent.clamp(glyph.height() - descent, ascent);
    true
}
