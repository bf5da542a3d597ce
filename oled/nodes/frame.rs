// SPDX-License-Identifier: GPL-2.0

//! `/dev/oledN`: the frame as a file.
//!
//! Every write is shown at once, unless the file was opened with `>` or `>>`. Such a file is
//! assumed to carry whole frames, which `dd`, a pipe or a buffer may split anywhere. So a write
//! that stops before a frame's end is shown only when the rest has come.

use crate::abstractions::{
    node::{
        poll,
        Operations, //
    },
    sync::LockKillable,
    uaccess::UserBuffer,
};
use crate::oled::{
    display::{
        Display,
        UpdateMode, //
    },
    picture::{
        raster::MAX_FRAME_LEN,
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

/// Returns the name of the image format that `bytes` are the start of.
fn image_format(bytes: &[u8]) -> Option<&'static str> {
    match bytes {
        [0x89, b'P', b'N', b'G', ..] => Some("PNG"),
        // The file's size, then four reserved bytes.
        [b'B', b'M', _, _, _, _, 0, 0, 0, 0, ..] => Some("BMP"),
        // A comment or the width follows the white space.
        [b'P', b'1'..=b'6', b' ' | b'\t' | b'\n', b'#' | b'1'..=b'9', ..]
        | [b'P', b'1'..=b'6', b'\r', b'\n', ..] => Some("PBM"),
        [b'G', b'I', b'F', b'8', ..] => Some("GIF"),
        [0xff, 0xd8, 0xff, 0xdb | 0xe0..=0xef, ..] => Some("JPEG"),
        _ => None,
    }
}

/// The state of an open file.
struct FrameWriter {
    /// The file carries whole frames.
    whole_frames: bool,
    /// The offset at which the last write ended, or `None` before the first.
    end: Option<usize>,
    /// The last write is not shown yet, because its frame is incomplete.
    waiting: bool,
    mode: UpdateMode,
}

impl FrameWriter {
    /// Draws `bytes` at `offset`, up to the frame's end. Returns the count and the next offset.
    fn draw(&mut self, state: &mut PictureState, offset: usize, bytes: &[u8]) -> (usize, usize) {
        let len = state.screen.frame().bytes().len();
        let offset = offset % len;
        let count = state.screen.write(offset, bytes);
        let end = (offset + count) % len;

        let in_sequence = offset == 0 || (self.waiting && self.end == Some(offset));
        self.waiting = self.whole_frames && in_sequence && end != 0;
        self.end = Some(end);
        if self.waiting {
            state.expect_more();
        } else {
            state.finish();
        }
        (count, end)
    }
}

pub(super) struct FrameFile {
    display: Arc<Display>,
    writer: Pin<KBox<Mutex<FrameWriter>>>,
}

impl FrameFile {
    /// Refuses a first write that begins like an image file. A frame may begin with any bytes, so
    /// one of exactly a frame's length is taken.
    fn refuse_image(&self, start: &[u8], len: usize) -> Result {
        let Some(format) = image_format(start) else {
            return Ok(());
        };
        if len as Offset == self.size() {
            return Ok(());
        }
        let size = self.display.inspect(|state| state.screen.size());
        self.display.warn(fmt!(
            "that looks like a {format} file, but the node takes raw {}x{} frames; use oxwire show",
            size.width,
            size.height
        ));
        Err(EINVAL)
    }
}

#[vtable]
impl Operations for FrameFile {
    type Shared = Display;

    fn open(display: &Arc<Display>, file: &File) -> impl PinInit<Self, Error> {
        let writer = FrameWriter {
            whole_frames: file.flags() & (flags::O_TRUNC | flags::O_APPEND) != 0,
            end: None,
            waiting: false,
            mode: UpdateMode::of(file),
        };
        KBox::pin_init(new_mutex!(writer), GFP_KERNEL_ACCOUNT).map(|writer| Self {
            display: display.clone(),
            writer,
        })
    }

    fn size(&self) -> Offset {
        self.display
            .inspect(|state| state.screen.frame().bytes().len() as Offset)
    }

    fn read(&self, _: &File, to: UserBuffer, pos: &mut Offset) -> Result<usize> {
        // Copy the frame, so that no lock is held while user memory is faulted in.
        let mut frame = KVec::with_capacity(MAX_FRAME_LEN, GFP_KERNEL)?;
        self.display
            .change(|state| frame.extend_from_slice(state.screen.frame().bytes(), GFP_KERNEL))??;
        to.writer().write_slice_file(&frame, pos)
    }

    fn write(&self, file: &File, from: UserBuffer, pos: &mut Offset) -> Result<usize> {
        // The offset wraps at the frame's size, and ARMv7 cannot divide 64 bits.
        let mut offset = u32::try_from(*pos).map_err(|_| EFBIG)? as usize;
        let mut writer = self.writer.lock_killable()?;
        writer.mode = UpdateMode::of(file);
        let mut buffer = KVec::from_elem(0, from.len.min(MAX_FRAME_LEN), GFP_KERNEL)?;

        let mut written = 0;
        while written < from.len {
            // Each round draws up to the end of one frame, and shows it.
            let piece = &mut buffer[..(from.len - written).min(MAX_FRAME_LEN)];
            let mut reader = from.reader();
            let round = reader.skip(written).and_then(|()| {
                reader.read_slice(piece)?;
                if writer.end.is_none() && offset == 0 {
                    self.refuse_image(piece, from.len)?;
                }
                let drawn = self
                    .display
                    .change(|state| writer.draw(state, offset, piece))?;
                if !writer.waiting {
                    self.display.update(writer.mode)?;
                }
                Ok(drawn)
            });
            match round {
                Ok((count, end)) => (written, offset) = (written + count, end),
                Err(error) if written == 0 => return Err(error),
                Err(_) => break,
            }
            *pos = offset as Offset;
            // One write may hold many frames, and must not delay Ctrl-C or a suspend.
            if current!().signal_pending() {
                break;
            }
        }
        Ok(written)
    }

    fn poll(&self, file: &File, table: &PollTable<'_>) -> u32 {
        poll::READABLE | self.display.poll(file, table)
    }

    fn fsync(&self, _: &File) -> Result {
        self.display.sync()
    }
}

// `flush` would be too early: it also runs when a shell moves the descriptor or a child exits.
impl Drop for FrameFile {
    fn drop(&mut self) {
        let writer = self.writer.lock();
        if writer.waiting && self.display.change(PictureState::finish).is_ok() {
            // `update` logs an error, and there is no caller to return it to.
            let _ = self.display.update(writer.mode);
        }
    }
}

#[kunit_tests(oled_frame_node)]
mod tests {
    use super::*;

    #[test]
    fn image_files_are_told_from_frames() {
        assert_eq!(image_format(b"\x89PNG\r\n"), Some("PNG"));
        assert_eq!(image_format(b"BM>\x04\0\0\0\0\0\0>"), Some("BMP"));
        assert_eq!(image_format(b"P4\n128 64\n"), Some("PBM"));
        for frame in [
            &[0xff; 16][..],
            &[0; 16],
            b"BMW is a car",
            b"P4x",
            b"P4 x",
            b"",
        ] {
            assert_eq!(image_format(frame), None);
        }
    }
}
