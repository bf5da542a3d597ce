// SPDX-License-Identifier: GPL-2.0

//! A character together with the marks on it.

use super::compose::compose;

/// Marks after this many are dropped.
pub(crate) const MAX_MARKS: usize = 3;

/// A character and its marks. It is composed as far as can be, so that the composed and the
/// decomposed spellings of a letter are equal, whether they come from text or from a font's table.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Cluster {
    pub(crate) base: char,
    /// Padded with NUL.
    marks: [char; MAX_MARKS],
}

impl From<char> for Cluster {
    fn from(base: char) -> Self {
        Self {
            base,
            marks: ['\0'; MAX_MARKS],
        }
    }
}

impl Cluster {
    /// Returns the cluster with `mark` added.
    pub(crate) fn with(mut self, mark: char) -> Self {
        if let Some(composed) = compose(self.base, mark) {
            // An earlier mark may compose now, as the macron of "L" + macron + dot below does.
            return self.marks().fold(composed.into(), Self::with);
        }
        if let Some(free) = self.marks.iter_mut().find(|mark| **mark == '\0') {
            *free = mark;
        }
        self
    }

    pub(crate) fn marks(self) -> impl Iterator<Item = char> {
        self.marks.into_iter().take_while(|&mark| mark != '\0')
    }
}
