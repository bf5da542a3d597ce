// SPDX-License-Identifier: GPL-2.0

//! Text: bytes become characters, characters become actions, and actions draw on the screen.

mod cluster;
mod compose;
mod cp437;
mod decode;
mod escape;
mod font;
pub(crate) mod psf;
mod terminal;

pub(crate) use decode::Encoding;
pub(crate) use font::Font;

use super::screen::Screen;
use decode::Utf8;
use escape::Parser;
use kernel::prelude::*;
use terminal::Terminal;

/// The state of a panel's text, which all of its files share.
pub(crate) struct Console {
    utf8: Utf8,
    parser: Parser,
    pub(crate) terminal: Terminal,
}

impl Console {
    pub(crate) fn new(font: Font) -> Result<Self> {
        Ok(Self {
            utf8: Utf8::default(),
            parser: Parser::default(),
            terminal: Terminal::new(font)?,
        })
    }

    /// Forgets all but the font.
    pub(crate) fn reset(&mut self) {
        (self.utf8, self.parser) = Default::default();
        self.terminal.reset();
    }

    /// Draws `bytes`, and returns whether any had to be read as Windows-1252.
    pub(crate) fn write(
        &mut self,
        bytes: &[u8],
        encoding: &mut Encoding,
        screen: &mut Screen,
    ) -> bool {
        for &byte in bytes {
            encoding.feed(byte, &mut self.utf8, &mut |c| {
                if let Some(action) = self.parser.feed(c) {
                    self.terminal.perform(action, screen);
                }
            });
        }
        core::mem::take(&mut self.utf8.guessed)
    }

    /// Shows an incomplete UTF-8 sequence at the end of the text. A final "é" in Latin-1 is one.
    pub(crate) fn show_unfinished(&mut self, screen: &mut Screen) {
        if let Some(c) = self.utf8.unfinished() {
            self.terminal.preview(c, screen);
        }
    }
}
