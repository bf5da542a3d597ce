// SPDX-License-Identifier: GPL-2.0

//! The small moves of the picture that spread the wear of a still one.

/// The offsets that the picture takes in turn. Each is next to the one before it.
const PATH: [(isize, isize); 9] = [
    (0, 0),
    (1, 0),
    (1, 1),
    (0, 1),
    (-1, 1),
    (-1, 0),
    (-1, -1),
    (0, -1),
    (1, -1),
];

/// A place on that path. The default is no offset.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Shift(usize);

impl Shift {
    pub(crate) fn next(self) -> Self {
        Self((self.0 + 1) % PATH.len())
    }

    /// Returns the pixels to the right and down, each from -1 to 1.
    pub(crate) fn offset(self) -> (isize, isize) {
        PATH[self.0]
    }
}
