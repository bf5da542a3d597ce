// SPDX-License-Identifier: GPL-2.0

//! From characters to actions: control codes and the escape sequences of ECMA-48.

const BELL: char = '\x07';
const BACKSPACE: char = '\x08';
const VERTICAL_TAB: char = '\x0b';
const FORM_FEED: char = '\x0c';
const CANCEL: char = '\x18';
const ESCAPE: char = '\x1b';
const NEXT_LINE: char = '\u{85}';
const LINE_SEPARATOR: char = '\u{2028}';
const PARAGRAPH_SEPARATOR: char = '\u{2029}';

/// Parameters after this many are dropped.
const MAX_PARAMETERS: usize = 16;

/// The part of a line or of the screen to erase. The cursor's cell is always in it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Extent {
    ToEnd,
    FromStart,
    All,
}

/// Something for the terminal to do. Rows and columns count from 0.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Action {
    Print(char),
    NewLine,
    Tab,
    /// Clear the screen and go to its top.
    NewPage,
    /// Like `NewPage`, and also end inverse video.
    Reset,
    MoveTo {
        row: usize,
        column: usize,
    },
    MoveToRow(usize),
    MoveToColumn(usize),
    MoveBy {
        rows: isize,
        columns: isize,
    },
    /// Move by rows, and to the first column.
    MoveByLines(isize),
    SaveCursor,
    RestoreCursor,
    EraseLine(Extent),
    EraseScreen(Extent),
    Inverse(bool),
}

#[derive(Clone, Copy, Default)]
enum ParserState {
    #[default]
    Text,
    Escape,
    /// Within an escape sequence that has intermediate bytes, such as `ESC ( B`.
    Intermediate,
    /// Within `ESC [`.
    Control(ControlSequence),
    /// Within a string, such as a window title.
    String,
}

/// The parser. Its state lasts from one write to the next.
#[derive(Default)]
pub(crate) struct Parser(ParserState);

impl Parser {
    /// Takes the next character.
    pub(crate) fn feed(&mut self, c: char) -> Option<Action> {
        use ParserState::*;

        let (state, action) = match (self.0, c) {
            (_, ESCAPE) => (Escape, None),
            (_, CANCEL) | (String, BELL) => (Text, None),
            // A new line or page ends a sequence too, so a broken one cannot hide all later text.
            (_, '\n' | VERTICAL_TAB | NEXT_LINE | LINE_SEPARATOR | PARAGRAPH_SEPARATOR) => {
                (Text, Some(Action::NewLine))
            }
            (_, FORM_FEED) => (Text, Some(Action::NewPage)),
            (String, _) => (String, None),
            (state, _) if c.is_control() => (state, control_code(c)),

            (Escape, '[') => (Control(ControlSequence::default()), None),
            (Escape, ']' | 'P' | 'X' | '^' | '_') => (String, None),
            (Escape, 'c') => (Text, Some(Action::Reset)),
            (Escape, '7') => (Text, Some(Action::SaveCursor)),
            (Escape, '8') => (Text, Some(Action::RestoreCursor)),
            (Escape | Intermediate, ' '..='/') => (Intermediate, None),
            (Escape | Intermediate, '0'..='~') => (Text, None),
            (Control(sequence), ' '..='?') => (Control(sequence.with(c)), None),
            (Control(sequence), '@'..='~') => (Text, sequence.finish(c)),
            _ => (Text, Some(Action::Print(c))),
        };
        self.0 = state;
        action
    }
}

fn control_code(c: char) -> Option<Action> {
    match c {
        '\r' => Some(Action::MoveToColumn(0)),
        '\t' => Some(Action::Tab),
        BACKSPACE => Some(move_by(0, -1)),
        _ => None,
    }
}

fn move_by(rows: isize, columns: isize) -> Action {
    Action::MoveBy { rows, columns }
}

/// The parameters of a sequence that began with `ESC [`.
#[derive(Clone, Copy, Default)]
struct ControlSequence {
    /// Each saturates at 255, which is more than any panel's rows or columns.
    parameters: [u8; MAX_PARAMETERS],
    current: usize,
    /// The digits belong to a sub-parameter, as in `38:5:7`.
    in_subparameter: bool,
    /// The sequence has a private marker or an intermediate byte, and is ignored.
    unsupported: bool,
}

impl ControlSequence {
    fn with(mut self, c: char) -> Self {
        match (c, c.to_digit(10), self.parameters.get_mut(self.current)) {
            (_, Some(digit), Some(value)) if !self.in_subparameter => {
                *value = value.saturating_mul(10).saturating_add(digit as u8);
            }
            (_, Some(_), _) | (':', _, None) => {}
            (':', _, Some(value)) => {
                // Ignore this parameter, or `38:5:7` would take the next ones as its colour.
                *value = u8::MAX;
                self.in_subparameter = true;
            }
            (';', ..) => {
                self.current = (self.current + 1).min(MAX_PARAMETERS);
                self.in_subparameter = false;
            }
            _ => self.unsupported = true,
        }
        self
    }

    fn finish(self, function: char) -> Option<Action> {
        let [first, second, ..] = self.parameters;
        let count = isize::from(first.max(1));
        let index = |parameter: u8| usize::from(parameter.saturating_sub(1));
        let extent = [Extent::ToEnd, Extent::FromStart, Extent::All].get(usize::from(first));
        Some(match function {
            _ if self.unsupported => return None,
            'A' => move_by(-count, 0),
            'B' => move_by(count, 0),
            'C' => move_by(0, count),
            'D' => move_by(0, -count),
            'E' => Action::MoveByLines(count),
            'F' => Action::MoveByLines(-count),
            'G' => Action::MoveToColumn(index(first)),
            'd' => Action::MoveToRow(index(first)),
            'H' | 'f' => Action::MoveTo {
                row: index(first),
                column: index(second),
            },
            'J' => Action::EraseScreen(*extent?),
            'K' => Action::EraseLine(*extent?),
            'm' => Action::Inverse(self.inverse()?),
            's' => Action::SaveCursor,
            'u' => Action::RestoreCursor,
            _ => return None,
        })
    }

    /// Returns what a list of graphic attributes says about inverse video, if anything.
    fn inverse(&self) -> Option<bool> {
        const NORMAL: u8 = 0;
        const INVERSE: u8 = 7;
        const NOT_INVERSE: u8 = 27;
        const EXTENDED_COLOURS: [u8; 3] = [38, 48, 58];
        const RGB: u8 = 2;

        let mut inverse = None;
        let mut attributes = self.parameters.into_iter().take(self.current + 1);
        while let Some(attribute) = attributes.next() {
            match attribute {
                INVERSE => inverse = Some(true),
                NORMAL | NOT_INVERSE => inverse = Some(false),
                // Skip the numbers of a colour, which are not attributes.
                _ if EXTENDED_COLOURS.contains(&attribute) => {
                    let numbers = if attributes.next() == Some(RGB) { 3 } else { 1 };
                    attributes.nth(numbers - 1);
                }
                _ => {}
            }
        }
        inverse
    }
}

#[kernel::macros::kunit_tests(oled_escape)]
mod tests {
    use super::{
        Action::*,
        *, //
    };

    fn parses_to(text: &str, actions: &[Action]) -> bool {
        let mut parser = Parser::default();
        let parsed = text.chars().filter_map(|c| parser.feed(c));
        parsed.eq(actions.iter().copied())
    }

    #[test]
    fn positions_count_from_one_and_saturate() {
        let to = |row, column| [MoveTo { row, column }];
        assert!(parses_to("\x1b[H", &to(0, 0)));
        assert!(parses_to("\x1b[3;12f", &to(2, 11)));
        assert!(parses_to("\x1b[;99999999999999999999H", &to(0, 254)));
        assert!(parses_to("\x1b[A\x1b[4C", &[move_by(-1, 0), move_by(0, 4)]));
    }

    #[test]
    fn erasing() {
        let actions = [EraseLine(Extent::ToEnd), EraseScreen(Extent::All)];
        assert!(parses_to("\x1b[K\x1b[2J\x1b[3J", &actions));
    }

    #[test]
    fn colours_are_not_taken_for_inverse() {
        assert!(parses_to(
            "\x1b[1;7m\x1b[m",
            &[Inverse(true), Inverse(false)]
        ));
        assert!(parses_to("\x1b[31m\x1b[38;5;7m\x1b[48;2;0;7;27m", &[]));
        assert!(parses_to("\x1b[38:5:0;7m", &[Inverse(true)]));
    }

    #[test]
    fn other_sequences_are_swallowed() {
        for text in [
            "\x1b[?25lx",
            "\x1b[?7mx",
            "\x1b[2 qx",
            "\x1b(Bx",
            "\x1b=x",
            "\x1b]0;títle\x07x",
            "\x1b]8;;link\x1b\\x",
            "\x1b[;;;;;;;;;;;;;;;;;;;;1:2zx",
            "\x1b[1\x18x",
            "\0\x07\x1a\x7fx",
        ] {
            assert!(parses_to(text, &[Print('x')]));
        }
    }

    #[test]
    fn a_new_line_or_page_ends_a_broken_sequence() {
        assert!(parses_to("\x1b]0;title\x0cx", &[NewPage, Print('x')]));
        assert!(parses_to("\x1b]0;title\nx", &[NewLine, Print('x')]));
    }
}
