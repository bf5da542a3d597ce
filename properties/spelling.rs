// SPDX-License-Identifier: GPL-2.0

//! Finding the name that a misspelt one was meant to be.

use kernel::prelude::*;

/// Only so many characters of a name are compared.
const MAX_LEN: usize = 63;

/// Returns the one of `names` that is most like `wrong`, whatever their vendor prefixes.
pub(super) fn nearest<'a>(wrong: &[u8], names: impl Iterator<Item = &'a CStr>) -> Option<&'a CStr> {
    let (_, wrong) = split_vendor(wrong);
    names.min_by_key(|name| distance(wrong, split_vendor(name.to_bytes()).1))
}

/// Returns the vendor prefix, which may be empty, and the rest of the name.
pub(super) fn split_vendor(name: &[u8]) -> (&[u8], &[u8]) {
    let mut parts = name.rsplitn(2, |&c| c == b',');
    let bare = parts.next().unwrap_or_default();
    (parts.next().unwrap_or_default(), bare)
}

/// Counts the characters to insert, delete or replace to turn `a` into `b`.
pub(super) fn distance(a: &[u8], b: &[u8]) -> u8 {
    let [a, b] = [a, b].map(|name| &name[..name.len().min(MAX_LEN)]);
    let mut row: [u8; MAX_LEN + 1] = core::array::from_fn(|column| column as u8);
    for &from in a {
        let mut diagonal = row[0];
        row[0] += 1;
        for (column, &to) in b.iter().enumerate() {
            let replaced = diagonal + u8::from(from != to);
            diagonal = row[column + 1];
            row[column + 1] = replaced.min(diagonal + 1).min(row[column] + 1);
        }
    }
    row[b.len()]
}
