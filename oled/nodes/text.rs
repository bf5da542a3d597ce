// SPDX-License-Identifier: GPL-2.0

//! `/dev/oledN-text`: text as a file.
//!
//! Opening it with `>` does not clear the screen. The new text is drawn over the old, and the rest
//! of the old text is erased when the file is closed.

use crate::abstractions::{
    node::Operations,
    sync::{
        fatal_signal_pending,
        LockKillable, //
    },
    uaccess::UserBuffer,
};
use crate::oled::{
    display::{
        Display,
        UpdateMode, //
    },
    fonts,
    picture::{
        text::Encoding,
        PictureState, //
    },
};
use kernel::{
    fs::file::{
        flags,
        File,
        Offset, //
    },
    new_mutex,
    prelude::*,
    sync::{
        poll::PollTable,
        Arc,
        Mutex, //
    },
};

/// How much text is laid out at a time, with the state locked.
const PIECE_LEN: usize = 256;

/// Returns whether `bytes` look like the start of a file from Mac OS 9. They could also be a
/// progress bar, so this only causes a warning.
fn has_only_cr_between_lines(bytes: &[u8]) -> bool {
    let lines = bytes.split(|&byte| byte == b'\r');
    !bytes.contains(&b'\n') && lines.take_while(|line| !line.is_empty()).count() > 2
}

/// The state of an open file.
struct TextWriter {
    /// The file was opened with `>`.
    replaces: bool,
    started: bool,
    encoding: Encoding,
    mode: UpdateMode,
}

impl TextWriter {
    /// Draws `bytes`, and returns whether any had to be read as Windows-1252.
    fn draw(&mut self, state: &mut PictureState, bytes: &[u8]) -> bool {
        if !core::mem::replace(&mut self.started, true) && self.replaces {
            state.replace_text();
        }
        let console = state.console.as_mut();
        console.is_some_and(|console| console.write(bytes, &mut self.encoding, &mut state.screen))
    }

    /// Completes the new screen. If nothing was written, the screen is cleared.
    fn finish(&mut self, state: &mut PictureState) {
        self.draw(state, &[]);
        if let Some(console) = &mut state.console {
            console.show_unfinished(&mut state.screen);
        }
        state.finish();
    }
}

pub(super) struct TextFile {
    display: Arc<Display>,
    writer: Pin<KBox<Mutex<TextWriter>>>,
}

#[vtable]
impl Operations for TextFile {
    type Shared = Display;

    fn open(display: &Arc<Display>, file: &File) -> impl PinInit<Self, Error> {
        let writer = TextWriter {
            replaces: file.flags() & flags::O_TRUNC != 0,
            started: false,
            encoding: Encoding::default(),
            mode: UpdateMode::of(file),
        };
        KBox::pin_init(new_mutex!(writer), GFP_KERNEL_ACCOUNT).map(|writer| Self {
            display: display.clone(),
            writer,
        })
    }

    fn write(&self, file: &File, from: UserBuffer, _: &mut Offset) -> Result<usize> {
        let mut writer = self.writer.lock_killable()?;
        writer.mode = UpdateMode::of(file);
        fonts::load_awaited(&self.display)?;

        let (mut reader, mut buffer) = (from.reader(), [0; PIECE_LEN]);
        let (mut written, mut guessed) = (0, false);
        while written < from.len && !fatal_signal_pending() {
            let piece = &mut buffer[..reader.len().min(PIECE_LEN)];
            match reader.read_slice(piece) {
                Ok(()) => {}
                Err(error) if written == 0 => return Err(error),
                Err(_) => break,
            }
            if !writer.started && has_only_cr_between_lines(piece) {
                self.display.warn(fmt!(
                    "lines that end in CR alone overwrite each other; use LF"
                ));
            }
            guessed |= self.display.change(|state| writer.draw(state, piece))?;
            written += piece.len();
        }
        if guessed {
            self.display
                .warn(fmt!("the text is not UTF-8; showing it as Windows-1252"));
        }

        // Update once, at the end: a long text would scroll past too fast to read.
        self.display.change(PictureState::publish)?;
        self.display.update(writer.mode)?;
        Ok(written)
    }

    fn poll(&self, file: &File, table: &PollTable<'_>) -> u32 {
        self.display.poll(file, table)
    }

    fn fsync(&self, _: &File) -> Result {
        let mut writer = self.writer.lock_killable()?;
        self.display.change(|state| writer.draw(state, &[]))?;
        self.display.sync()
    }
}

// `flush` would be too early: it also runs when a shell moves the descriptor or a child exits.
impl Drop for TextFile {
    fn drop(&mut self) {
        let mut writer = self.writer.lock();
        if writer.replaces && self.display.change(|state| writer.finish(state)).is_ok() {
            // `update` logs an error, and there is no caller to return it to.
            let _ = self.display.update(writer.mode);
        }
    }
}
