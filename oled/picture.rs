// SPDX-License-Identifier: GPL-2.0

//! What a panel should show, and its timeouts. This code does no I/O and reads no clock.

pub(crate) mod color;
pub(crate) mod raster;
mod screen;
pub(crate) mod shift;
pub(crate) mod text;

use super::settings::PanelSettings;
use color::ColorCopy;
use kernel::{
    prelude::*,
    time::NSEC_PER_SEC, //
};
use raster::{
    Rotation,
    Size, //
};
use screen::Screen;
use shift::Shift;
use text::{
    Console,
    Font, //
};

/// Nanoseconds of the monotonic clock.
type Nanos = i64;

/// How long to wait for the rest of a frame or of a screen of text. Status scripts can take a
/// second between two lines.
const UNFINISHED_TIMEOUT_SECS: u32 = 2;

/// Returns the time `seconds` after `start`, or `None` if `seconds` is zero.
fn after(start: Nanos, seconds: u32) -> Option<Nanos> {
    (seconds != 0).then(|| start + Nanos::from(seconds) * NSEC_PER_SEC)
}

/// Whether the display is switched off, and why.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Blank {
    No,
    /// By the idle timeout, until the picture changes.
    Idle,
    /// By a write to `blank`, until the next one.
    Requested,
}

pub(crate) struct PictureState {
    pub(crate) screen: Screen,
    /// `None` if the kernel has no font.
    pub(crate) console: Option<Console>,
    /// `None` unless the panel has a framebuffer.
    pub(crate) color_copy: Option<ColorCopy>,
    pub(crate) settings: PanelSettings,
    /// The current time. [`Display`](super::display::Display) sets it before each change.
    pub(crate) now: Nanos,
    blank: Blank,
    active_at: Nanos,
    checked_at: Nanos,
    check_due: bool,
    shift: Shift,
    shifted_at: Nanos,
    /// When the first piece of an unfinished frame or screen was written.
    unfinished_since: Option<Nanos>,
}

impl PictureState {
    pub(crate) fn new(
        size: Size,
        settings: PanelSettings,
        font: Option<Font>,
        now: Nanos,
    ) -> Result<Self> {
        Ok(Self {
            screen: Screen::new(settings.rotation.apply(size))?,
            console: font.map(Console::new).transpose()?,
            color_copy: None,
            settings,
            now,
            blank: Blank::No,
            active_at: now,
            checked_at: now,
            check_due: false,
            shift: Shift::default(),
            shifted_at: now,
            unfinished_since: None,
        })
    }

    /// Makes the drawing so far the picture to show. Only a different picture restarts the idle
    /// time, because a repeated one still burns in.
    pub(crate) fn publish(&mut self) {
        if self.screen.publish() {
            self.wake();
        }
        if let Some(copy) = &mut self.color_copy {
            copy.follow(self.screen.published());
        }
    }

    /// Makes `copy` follow the picture, from what is shown now.
    pub(crate) fn add_color_copy(&mut self, copy: ColorCopy) {
        self.color_copy.insert(copy).follow(self.screen.published());
    }

    /// Notes that more of a frame or of a screen is expected.
    pub(crate) fn expect_more(&mut self) {
        self.unfinished_since.get_or_insert(self.now);
    }

    /// Stops waiting for more pieces, and publishes what has come.
    pub(crate) fn finish(&mut self) {
        self.unfinished_since = None;
        self.screen.end_replacing();
        if let Some(console) = &mut self.console {
            console.terminal.set_replacing(false);
        }
        self.publish();
    }

    /// Starts a new screen of text.
    pub(crate) fn replace_text(&mut self) {
        if let Some(console) = &mut self.console {
            console.reset();
            console.terminal.set_replacing(true);
        }
        self.screen.begin_replacing();
        self.unfinished_since = Some(self.now);
    }

    /// Starts the idle time again, and ends idle blanking.
    pub(crate) fn wake(&mut self) {
        self.active_at = self.now;
        if self.blank == Blank::Idle {
            // Lighting the display sends everything, so it is as good as a check.
            (self.blank, self.checked_at) = (Blank::No, self.now);
        }
        // A move that fell due in the dark is made before the display lights.
        self.shift_if_due();
    }

    /// Returns how far the picture is moved on the display.
    pub(crate) fn shift(&self) -> Shift {
        self.shift
    }

    /// Sets the seconds between moves, counting from now. Zero puts the picture back.
    pub(crate) fn set_pixel_shift(&mut self, seconds: u32) {
        (self.settings.pixel_shift, self.shifted_at) = (seconds, self.now);
        if seconds == 0 {
            self.shift = Shift::default();
        }
    }

    fn shift_deadline(&self) -> Option<Nanos> {
        after(self.shifted_at, self.settings.pixel_shift).filter(|_| !self.is_blank())
    }

    /// Moves the picture if it is time to, and returns whether it was.
    fn shift_if_due(&mut self) -> bool {
        let due = self.shift_deadline().is_some_and(|due| due <= self.now);
        if due {
            (self.shift, self.shifted_at) = (self.shift.next(), self.now);
        }
        due
    }

    pub(crate) fn is_blank(&self) -> bool {
        self.blank != Blank::No
    }

    pub(crate) fn set_blank(&mut self, blank: bool) {
        self.blank = if blank { Blank::Requested } else { Blank::No };
        self.request_check();
        self.wake();
    }

    fn request_check(&mut self) {
        (self.checked_at, self.check_due) = (self.now, true);
    }

    pub(crate) fn set_rotation(&mut self, rotation: Rotation) {
        let unrotated = self.settings.rotation.apply(self.screen.size());
        self.settings.rotation = rotation;
        if rotation.apply(unrotated) != self.screen.size() {
            self.screen.turn();
            if let Some(console) = &mut self.console {
                console.terminal.fit(&self.screen);
            }
        }
        self.finish();
    }

    /// Returns and clears the request to check the panel for a loss of power.
    pub(crate) fn take_check(&mut self) -> bool {
        core::mem::take(&mut self.check_due)
    }

    /// Returns the times at which to stop waiting for pieces, to blank, and to check the power.
    fn deadlines(&self) -> [Option<Nanos>; 3] {
        let while_lit = |time: Option<Nanos>| time.filter(|_| !self.is_blank());
        [
            self.unfinished_since
                .and_then(|since| after(since, UNFINISHED_TIMEOUT_SECS)),
            while_lit(after(self.active_at, self.settings.idle_timeout)),
            while_lit(after(self.checked_at, self.settings.check_interval)),
        ]
    }

    /// Returns when [`PictureState::expire`] next has something to do.
    pub(crate) fn next_deadline(&self) -> Option<Nanos> {
        let others = self.deadlines().into_iter().flatten().min();
        [others, self.shift_deadline()].into_iter().flatten().min()
    }

    /// Handles the deadlines that have passed, and returns whether there were any.
    pub(crate) fn expire(&mut self) -> bool {
        let [finish, blank, check] = self
            .deadlines()
            .map(|due| due.is_some_and(|due| due <= self.now));
        if blank {
            self.blank = Blank::Idle;
        }
        if finish {
            self.finish();
        }
        if check {
            self.request_check();
        }
        self.shift_if_due() || finish || blank || check
    }
}

#[kunit_tests(oled_state)]
mod tests {
    use super::*;

    fn state(settings: PanelSettings) -> Result<PictureState> {
        PictureState::new(Size::new(16, 16), settings, None, 0)
    }

    fn write_at(state: &mut PictureState, seconds: Nanos, byte: u8) {
        state.now = seconds * NSEC_PER_SEC;
        state.expire();
        state.screen.write(0, &[byte]);
        state.publish();
    }

    #[test]
    fn only_a_new_picture_is_activity() -> Result {
        let mut state = state(PanelSettings {
            idle_timeout: 10,
            ..PanelSettings::DEFAULT
        })?;
        for (seconds, byte, blank) in [(5, 1, false), (14, 1, false), (15, 1, true), (99, 2, false)]
        {
            write_at(&mut state, seconds, byte);
            assert_eq!(state.is_blank(), blank);
        }
        state.set_blank(true);
        write_at(&mut state, 100, 3);
        assert!(state.is_blank());
        assert_eq!(state.next_deadline(), None);
        Ok(())
    }

    #[test]
    fn moves_are_no_activity_and_stop_in_the_dark() -> Result {
        let mut state = state(PanelSettings {
            idle_timeout: 10,
            pixel_shift: 4,
            check_interval: 0,
            ..PanelSettings::DEFAULT
        })?;
        let mut expected = Shift::default();
        for (seconds, moves) in [(4, true), (8, true), (10, false)] {
            state.now = seconds * NSEC_PER_SEC;
            assert_eq!(state.next_deadline(), Some(state.now));
            assert!(state.expire());
            expected = if moves { expected.next() } else { expected };
            assert!(state.shift() == expected);
        }
        assert!(state.is_blank());
        assert_eq!(state.next_deadline(), None);

        write_at(&mut state, 100, 1);
        assert!(state.shift() == expected.next());
        assert_eq!(state.next_deadline(), Some(104 * NSEC_PER_SEC));
        Ok(())
    }

    #[test]
    fn more_pieces_do_not_extend_the_wait() -> Result {
        let mut state = state(PanelSettings::DEFAULT)?;
        state.screen.write(0, &[1]);
        state.expect_more();
        state.now = NSEC_PER_SEC;
        state.expect_more();
        assert!(!state.expire());
        assert_eq!(state.screen.published().bytes()[0], 0);

        state.now = 2 * NSEC_PER_SEC;
        assert!(state.expire());
        assert_eq!(state.screen.published().bytes()[0], 1);
        // Only the first check is left.
        assert_eq!(state.next_deadline(), Some(5 * NSEC_PER_SEC));
        Ok(())
    }
}
