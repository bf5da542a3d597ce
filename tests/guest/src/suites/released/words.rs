// SPDX-License-Identifier: GPL-2.0

//! A chip's or a panel's name and parameters, as they follow `dtoverlay=` or `oxwire attach`.

/// Such as `sh1106,addr=0x3d`.
pub struct Words(pub String);

impl Words {
    pub fn has(&self, word: &str) -> bool {
        self.0.split(',').any(|found| found == word)
    }

    pub fn text(&self, name: &str) -> Option<&str> {
        let mut words = self.0.split(',');
        words.find_map(|word| word.strip_prefix(name)?.strip_prefix('='))
    }

    pub fn number(&self, name: &str) -> Option<u32> {
        let text = self.text(name)?;
        let (digits, radix) = text.strip_prefix("0x").map_or((text, 10), |hex| (hex, 16));
        Some(u32::from_str_radix(digits, radix).expect("it is a number"))
    }

    /// The first row of `table` all of whose words are here.
    pub fn pick<T: Clone>(&self, table: &[(&str, T)]) -> Option<T> {
        let is_here = |words: &str| words.split_terminator(',').all(|word| self.has(word));
        let row = table.iter().find(|(words, _)| is_here(words));
        row.map(|(_, value)| value.clone())
    }
}
