// SPDX-License-Identifier: GPL-2.0

//! Text layout: a cursor on a grid of cells, drawing straight onto the screen.
//!
//! The cursor may be just past the last column or below the last row. Wrapping and scrolling happen
//! at the next visible character, so a full line takes one row, and neither a final newline nor
//! spaces at the end of a line take another.

use super::{
    cluster::Cluster,
    compose::is_accent,
    cp437::is_invisible,
    escape::{
        Action,
        Extent, //
    },
    font::Font,
};
use crate::oled::picture::{
    raster::{
        is_lit,
        Raster,
        Size, //
    },
    screen::Screen, //
};
use core::ops::Range;
use kernel::error::Result;

const TAB_WIDTH: usize = 8;

/// A pixel coordinate beyond the edge of any screen.
const MAX_XY: usize = u16::MAX as usize;

/// The most columns and rows: those of the largest panel, with a font of one pixel.
const MAX_GRID: Size = Size::new(128, 128);

#[derive(Clone, Copy, Default)]
struct Position {
    row: usize,
    column: usize,
}

#[derive(Clone, Copy)]
struct Printed {
    cluster: Cluster,
    column: usize,
    cells: usize,
    /// A preview follows it, at the cursor.
    before_preview: bool,
}

pub(crate) struct Terminal {
    font: Font,
    /// A bit for each cell, which is set if the cell has the right half of a wide character.
    right_halves: Raster,
    cursor: Position,
    saved: Position,
    inverse: bool,
    /// Spaces past the last column, which wrap only if the line goes on.
    pending_spaces: usize,
    /// The character just printed, which an accent may still change.
    last: Option<Printed>,
    /// The text replaces the screen, so blank lines at its end must not scroll it.
    replacing: bool,
}

impl Terminal {
    pub(crate) fn new(font: Font) -> Result<Self> {
        Ok(Self {
            font,
            right_halves: Raster::new(MAX_GRID)?,
            cursor: Position::default(),
            saved: Position::default(),
            inverse: false,
            pending_spaces: 0,
            last: None,
            replacing: false,
        })
    }

    /// Forgets all but the font.
    pub(crate) fn reset(&mut self) {
        self.right_halves.clear();
        (self.cursor, self.saved) = Default::default();
        (self.inverse, self.replacing) = (false, false);
        (self.pending_spaces, self.last) = (0, None);
    }

    pub(crate) fn font(&self) -> &Font {
        &self.font
    }

    /// Stops waiting for the font's file.
    pub(crate) fn stop_awaiting(&mut self) {
        self.font.awaited = None;
    }

    /// Changes the font, and moves the cursor to the first new cell after the text so far.
    pub(crate) fn set_font(&mut self, font: Font, screen: &Screen) {
        let convert = |index: usize, old: usize, new: usize| (index * old).div_ceil(new);
        self.cursor = Position {
            row: convert(self.cursor.row, self.font.height(), font.height()),
            column: convert(self.cursor.column, self.font.width(), font.width()),
        };
        self.font = font;
        self.fit(screen);
    }

    /// Sets whether the text that follows replaces the screen.
    pub(crate) fn set_replacing(&mut self, replacing: bool) {
        self.replacing = replacing;
    }

    /// Limits the cursor to the grid, after the grid's size has changed.
    pub(crate) fn fit(&mut self, screen: &Screen) {
        let grid = self.grid(screen);
        self.cursor.row = self.cursor.row.min(grid.height);
        self.cursor.column = self.cursor.column.min(grid.width);
        self.saved = self.clamp(self.saved, screen);
        self.pending_spaces = 0;
        self.last = None;
        self.right_halves.clear();
    }

    pub(crate) fn perform(&mut self, action: Action, screen: &mut Screen) {
        match action {
            Action::Print(_) | Action::MoveToColumn(0) | Action::NewLine => {}
            _ => self.wrap_spaces(screen),
        }
        let last = self.last.take();
        let Position { row, column } = self.cursor;
        match action {
            Action::Print(c) => {
                self.last = last;
                match self.font.substitute(c) {
                    _ if is_invisible(c) => {}
                    Some(text) => text.chars().for_each(|c| self.print(c, screen)),
                    None => self.print(c, screen),
                }
            }
            Action::NewLine => self.new_line(screen),
            Action::Tab => {
                let stop = (column + 1).next_multiple_of(TAB_WIDTH);
                self.cursor.column = stop.min(self.grid(screen).width);
            }
            Action::NewPage | Action::Reset => {
                self.erase(0..MAX_XY, 0..MAX_XY, screen);
                self.cursor = Position::default();
                self.inverse &= action != Action::Reset;
            }
            Action::MoveTo { row, column } => {
                self.cursor = self.clamp(Position { row, column }, screen)
            }
            Action::MoveToRow(row) => self.cursor = self.clamp(Position { row, column }, screen),
            Action::MoveToColumn(column) => self.move_to_column(column, screen),
            Action::MoveBy { rows, columns } => {
                self.move_to_column(column.saturating_add_signed(columns), screen);
                self.move_by_rows(rows, screen);
            }
            Action::MoveByLines(rows) => {
                self.cursor.column = 0;
                self.move_by_rows(rows, screen);
            }
            Action::SaveCursor => self.saved = self.cursor,
            Action::RestoreCursor => self.cursor = self.saved,
            Action::EraseLine(extent) => self.erase_line(extent, screen),
            Action::EraseScreen(extent) => {
                self.erase_line(extent, screen);
                if extent != Extent::ToEnd {
                    self.erase(0..MAX_XY, 0..row, screen);
                }
                if extent != Extent::FromStart {
                    self.erase(0..MAX_XY, row + 1..MAX_XY, screen);
                }
                if extent == Extent::All {
                    self.cursor.row = self.clamp(self.cursor, screen).row;
                }
            }
            Action::Inverse(inverse) => self.inverse = inverse,
        }
    }

    /// Draws `c` where the next character will go, without advancing the cursor.
    pub(crate) fn preview(&mut self, c: char, screen: &mut Screen) {
        self.draw(c.into(), screen);
        if let Some(last) = &mut self.last {
            last.before_preview = true;
        }
    }

    /// Returns the columns and the rows. A font too large for the screen is clipped.
    fn grid(&self, screen: &Screen) -> Size {
        let Size { width, height } = screen.size();
        Size::new(
            (width / self.font.width()).max(1),
            (height / self.font.height()).max(1),
        )
    }

    fn clamp(&self, cell: Position, screen: &Screen) -> Position {
        let grid = self.grid(screen);
        Position {
            row: cell.row.min(grid.height - 1),
            column: cell.column.min(grid.width - 1),
        }
    }

    fn x(&self, column: usize) -> usize {
        column * self.font.width()
    }

    fn ys(&self, row: usize) -> Range<usize> {
        row * self.font.height()..(row + 1) * self.font.height()
    }

    fn move_to_column(&mut self, column: usize, screen: &Screen) {
        self.pending_spaces = 0;
        self.cursor.column = column.min(self.grid(screen).width - 1);
    }

    fn move_by_rows(&mut self, rows: isize, screen: &Screen) {
        // Keep a cursor that is below the last row there, so that its pending scroll still happens.
        let lowest = self.cursor.row.max(self.grid(screen).height - 1);
        self.cursor.row = self.cursor.row.saturating_add_signed(rows).min(lowest);
    }

    /// Darkens a rectangle of cells.
    fn erase(&mut self, columns: Range<usize>, rows: Range<usize>, screen: &mut Screen) {
        let ys = self.ys(rows.start).start..self.ys(rows.end).start;
        screen.fill(self.x(columns.start)..self.x(columns.end), ys, false);
        self.right_halves.fill(columns, rows, false);
    }

    /// Darkens any wide character in the cursor's row that is partly within `columns`.
    fn erase_split(&mut self, columns: &Range<usize>, screen: &mut Screen) {
        let row = self.cursor.row;
        for edge in [columns.start, columns.end] {
            if is_lit(self.right_halves.row(row), edge) {
                self.erase(edge.saturating_sub(1)..edge + 1, row..row + 1, screen);
            }
        }
    }

    /// Darkens cells in the cursor's row.
    fn erase_cells(&mut self, columns: Range<usize>, screen: &mut Screen) {
        self.erase_split(&columns, screen);
        self.erase(columns, self.cursor.row..self.cursor.row + 1, screen);
    }

    fn erase_line(&mut self, extent: Extent, screen: &mut Screen) {
        let columns = match extent {
            Extent::ToEnd => self.cursor.column..MAX_XY,
            Extent::FromStart => 0..self.cursor.column + 1,
            Extent::All => 0..MAX_XY,
        };
        self.erase_cells(columns, screen);
    }

    fn new_line(&mut self, screen: &mut Screen) {
        let rows = self.grid(screen).height;
        self.pending_spaces = 0;
        screen.erase_previous(0..MAX_XY, self.ys(self.cursor.row));
        self.cursor = Position {
            // More than one screen of scrolling has no further effect.
            row: (self.cursor.row + 1).min(2 * rows),
            column: 0,
        };
        if !self.replacing {
            self.scroll_cursor_to(rows, screen);
        }
    }

    /// Scrolls until the cursor is no lower than `row`.
    fn scroll_cursor_to(&mut self, row: usize, screen: &mut Screen) {
        if self.cursor.row > row {
            // Clear the pixels below the last row of text, or they would scroll into it.
            let strip = self.ys(self.grid(screen).height).start..MAX_XY;
            screen.fill(0..MAX_XY, strip, false);
            screen.scroll((self.cursor.row - row) * self.font.height());
            self.right_halves.scroll(self.cursor.row - row);
            self.cursor.row = row;
        }
    }

    /// Wraps and scrolls until the cursor is on the screen, with room for `cells` columns.
    fn make_room(&mut self, cells: usize, screen: &mut Screen) {
        let grid = self.grid(screen);
        self.wrap_spaces(screen);
        if self.cursor.column + cells.min(grid.width) > grid.width {
            self.new_line(screen);
        }
        self.scroll_cursor_to(grid.height - 1, screen);
    }

    fn wrap_spaces(&mut self, screen: &mut Screen) {
        let spaces = self.pending_spaces;
        if spaces > 0 {
            self.new_line(screen);
            self.erase_cells(0..spaces, screen);
            self.cursor.column = spaces;
        }
    }

    /// Prints a space that is not inverse. It does not wrap or scroll by itself.
    fn space(&mut self, screen: &mut Screen) {
        let columns = self.grid(screen).width;
        if self.cursor.column < columns {
            self.erase_cells(self.cursor.column..self.cursor.column + 1, screen);
            self.cursor.column += 1;
        } else {
            self.pending_spaces += 1;
            // A whole row of spaces does wrap, since programs use that to erase a row.
            if self.pending_spaces >= columns {
                self.wrap_spaces(screen);
            }
        }
        self.last = None;
    }

    fn print(&mut self, c: char, screen: &mut Screen) {
        if c == ' ' && !self.inverse {
            return self.space(screen);
        }
        let cluster = match self.last {
            // Print it again, since its width may change too.
            Some(last) if self.font.joins(last.cluster, c) => {
                self.take_back(last, screen);
                last.cluster.with(c)
            }
            _ if is_accent(c) || self.font.mark(c).is_some() => return,
            _ => c.into(),
        };
        let cells = self.draw(cluster, screen);
        self.last = Some(Printed {
            cluster,
            column: self.cursor.column,
            cells,
            before_preview: false,
        });
        self.cursor.column += cells;
    }

    /// Erases the character just printed, and moves the cursor back to it.
    fn take_back(&mut self, last: Printed, screen: &mut Screen) {
        if last.before_preview {
            let Position { row, column } = self.cursor;
            self.erase_cells(column..column + 1, screen);
            self.cursor.row = row.saturating_sub(usize::from(column == 0));
        }
        self.erase_cells(last.column..last.column + last.cells, screen);
        self.cursor.column = last.column;
    }

    /// Draws `cluster` at the cursor, after any wrapping and scrolling, and returns its columns.
    fn draw(&mut self, cluster: Cluster, screen: &mut Screen) -> usize {
        let shape = self.font.shape(cluster);
        let cells = shape.cells().min(self.grid(screen).width);
        self.make_room(cells, screen);

        let Position { row, column } = self.cursor;
        self.erase_split(&(column..column + cells), screen);
        self.right_halves
            .fill(column + 1..column + cells, row..row + 1, true);
        for half in 0..cells {
            let corner = (self.x(column + half), self.ys(row).start);
            self.font.draw(&shape, half, corner, self.inverse, screen);
        }
        cells
    }
}

#[kernel::macros::kunit_tests(oled_terminal)]
mod tests {
    use super::{
        super::{
            cp437,
            escape::Parser, //
        },
        *, //
    };
    use crate::abstractions::font::KernelFont;
    use kernel::{
        error::code::*,
        pr_err,
        str::CString, //
    };

    const COLUMNS: usize = 10;

    /// Returns whether `text` leaves `lines` on a screen of three rows. `lines` has a `|` between
    /// rows, and a capital for an inverse small letter.
    fn shows(replacing: bool, text: &str, lines: &str) -> Result<bool> {
        let glyphs = KernelFont::find(c"VGA8x8").ok_or(ENOENT)?;
        let font = Font::of_kernel(CString::try_from(c"VGA8x8")?, glyphs, None);
        let mut screen = Screen::new(Size::new(COLUMNS * 8, 3 * 8 + 2))?;
        let (mut parser, mut terminal) = (Parser::default(), Terminal::new(font)?);
        terminal.set_replacing(replacing);
        for action in text.chars().filter_map(|c| parser.feed(c)) {
            terminal.perform(action, &mut screen);
        }

        let rows = lines.split('|').chain(core::iter::repeat("")).take(3);
        Ok(rows.enumerate().all(|(row, line)| {
            let cells = line.chars().chain(core::iter::repeat(' ')).take(COLUMNS);
            cells.enumerate().all(|(column, c)| {
                let flip = if c.is_ascii_uppercase() { 0xff } else { 0 };
                let bitmap = glyphs.glyph(cp437::index(c.to_ascii_lowercase()).unwrap_or(0));
                (0..8).all(|y| screen.frame().row(row * 8 + y)[column] == bitmap[y] ^ flip)
            })
        }))
    }

    fn all_show(cases: &[(&str, &str)]) -> Result {
        for (text, lines) in cases {
            if !shows(false, text, lines)? {
                pr_err!("{:?} does not show as {:?}\n", text, lines);
                return Err(EINVAL);
            }
        }
        Ok(())
    }

    #[test]
    fn wrapping_and_scrolling_wait_for_a_character() -> Result {
        all_show(&[
            ("0123456789ab", "0123456789|ab"),
            ("0123456789\r\nab", "0123456789|ab"),
            ("a\nb\nc\n", "a|b|c"),
            ("a\r\nb\r\nc\r\n\r\x1b[K\x1b[m", "a|b|c"),
            ("a\nb\nc\nd", "b|c|d"),
            ("a\nb\nc\n\n", "b|c"),
            ("a\nb\n0123456789x", "b|0123456789|x"),
        ])
    }

    #[test]
    fn blank_lines_after_a_whole_screen_do_not_scroll() -> Result {
        assert!(shows(true, "a\nb\nc\n\n  \n", "a|b|c")?);
        assert!(shows(true, "a\nb\nc\n\nd", "c||d")?);
        assert!(shows(true, "a\n\n\n\n\n\n\n\n\nd", "||d")?);
        Ok(())
    }

    #[test]
    fn spaces_wrap_only_if_the_line_goes_on() -> Result {
        all_show(&[
            ("0123456789  \r\nab", "0123456789|ab"),
            ("0123456789  ab", "0123456789|  ab"),
            ("a\nb\nc\n  ", "a|b|c"),
            ("a\nb\nc\n  d", "b|c|  d"),
            ("a\nb\nc\x1b[H                    ", "||c"),
        ])
    }

    #[test]
    fn control_codes() -> Result {
        all_show(&[
            ("a\tb\tc", "a       b|c"),
            ("abc\rx", "xbc"),
            ("ab\x08x\x08\x08\x08y", "yx"),
            ("0123456789\x08x", "012345678x"),
            ("a\nb\x0cc", "c"),
        ])
    }

    #[test]
    fn position_erase_and_inverse() -> Result {
        all_show(&[
            ("\x1b[2;3hx\x1b[2;3Hy\x1b[99;99Hz", "x|  y|         z"),
            ("a\x1b[sb\nc\x1b[ux\x1b[2B\x1b[Dy", "ax|c| y"),
            ("a\nb\nc\n\x1b[Ax", "a|b|x"),
            ("abcd\x1b[2G\x1b[K", "a"),
            ("abcd\x1b[2G\x1b[1K", "  cd"),
            ("0123456789\x1b[K", "0123456789"),
            ("ab\ncd\nef\x1b[2;2H\x1b[J", "ab|c"),
            ("ab\ncd\nef\x1b[2;1H\x1b[1J", "| d|ef"),
            ("ab\ncd\x1b[2Jx", "|  x"),
            ("a\x1b[7mb\x1b[27mc", "aBc"),
            ("\x1b[7ma\x1bcb", "b"),
        ])
    }

    #[test]
    fn spellings_of_the_same_text() -> Result {
        all_show(&[
            ("\u{feff}e\u{301}\u{a0}‘x’…", "é 'x'..."),
            ("012345678e\u{301}x", "012345678é|x"),
            ("a\u{303}ã中\n\u{301}", "■■■"),
            ("e\u{323}\u{302}x\u{301}\u{1112}\u{1161}\u{11ab}.", "■■■."),
        ])
    }
}
