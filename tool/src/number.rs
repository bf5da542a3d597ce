// SPDX-License-Identifier: GPL-2.0

//! Numbers as datasheets write them.

use anyhow::{
    anyhow,
    Result, //
};

/// Reads a number of 32 bits: decimal, or after `0x` or `0b`.
pub fn parse(text: &str) -> Result<u32> {
    let (digits, radix) = match text.split_at_checked(2) {
        Some(("0x" | "0X", digits)) => (digits, 16),
        Some(("0b" | "0B", digits)) => (digits, 2),
        _ => (text, 10),
    };
    u32::from_str_radix(digits, radix).map_err(|_| {
        anyhow!("'{text}' is not a number of up to 32 bits, such as 60, 0x3c or 0b111100")
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_prefix_changes_the_base() {
        for text in ["60", "060", "0x3c", "0X3C", "0b111100"] {
            assert_eq!(parse(text).unwrap(), 60, "{text}");
        }
        for text in ["", "3c", "0x", "-1", "0x100000000", "é0"] {
            assert!(parse(text).is_err(), "{text}");
        }
    }
}
