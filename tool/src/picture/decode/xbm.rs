// SPDX-License-Identifier: GPL-2.0

//! XBM, which is an array in C. A set bit is lit, as u8g2 draws it.
//!
//! The crates for it take only the very text that X11 writes. Those in sketches and headers have
//! comments, `const`, `PROGMEM` and other spellings of the numbers.

use super::damaged;
use crate::picture::canvas::{
    Canvas,
    Pixel, //
};
use anyhow::{
    ensure,
    Context,
    Result, //
};
use std::io::{
    BufRead,
    Read, //
};

/// Enough for 20 million pixels.
const MAX_BYTES: u64 = 16 << 20;

/// Other libraries' arrays have their bits in another order, and must not pass for XBM.
pub fn begins(start: &[u8]) -> bool {
    let code = code(start);
    let declaration = code.split_once('{').map_or("", |(before, _)| before);
    let is_xbm =
        |word: &str| word.ends_with("_bits") || word.contains("xbm") || word == "u8x8_progmem";
    declaration.contains('[') && words(declaration).any(is_xbm)
}

pub fn decode(file: &mut dyn BufRead, window: Option<u32>) -> Result<Canvas> {
    let mut bytes = Vec::new();
    file.take(MAX_BYTES).read_to_end(&mut bytes)?;
    ensure!(
        file.fill_buf()?.is_empty(),
        "it is more than the {} MiB that XBM may be: save it as PNG",
        MAX_BYTES >> 20
    );
    let code = code(&bytes);
    let parts = code.split_once('{');
    let parts = parts.and_then(|(head, rest)| Some((head, rest.split_once('}')?.0)));
    let (head, array) = parts.ok_or_else(|| damaged("its array has no end"))?;

    // Of several sizes, the array's is the last that bears its name.
    let array_name = words(head)
        .filter_map(|word| word.strip_suffix("_bits"))
        .last();
    let side = |side: &str| {
        let own = format!("{}_{side}", array_name.unwrap_or_default());
        let pairs = words(head).zip(words(head).skip(1));
        let sizes = pairs.filter(|(name, _)| name.ends_with(side));
        let sizes = sizes.filter_map(|(name, value)| Some((name == own, number(value)?)));
        let (_, size) = sizes.max_by_key(|&(is_own, _)| is_own).with_context(|| {
            format!("it does not give its {side}: add a line such as `#define logo_{side} 16`")
        })?;
        anyhow::Ok(size)
    };
    let (width, height) = (side("width")?, side("height")?);
    let mut canvas = Canvas::new((width, height), window)?;

    // X10 had words of 16 bits.
    let declaration = head.rsplit(';').next().unwrap_or(head);
    let bits = if words(declaration).any(|word| word == "short") {
        16
    } else {
        8
    };
    let in_row = width.div_ceil(bits);
    let (found, needed) = (words(array).count(), (in_row * height) as usize);
    if found != needed {
        let cause = format!("{width}x{height} pixels need {needed} numbers, and it has {found}");
        return Err(damaged(cause));
    }
    for (n, word) in (0..).zip(words(array)) {
        let value = number(word).filter(|value| value >> bits == 0);
        let value =
            value.ok_or_else(|| damaged(format!("`{word:.20}` is no number of {bits} bits")))?;
        let pixels = (0..bits).map(|bit| Pixel::new(&[255 * ((value >> bit) & 1) as u8]));
        canvas.draw((n % in_row * bits, n / in_row), 1, pixels);
    }
    Ok(canvas)
}

/// The text in lower case, without its comments.
fn code(bytes: &[u8]) -> String {
    let text = encoding_rs::UTF_8.decode(bytes).0;
    let (mut code, mut rest) = (String::new(), &*text);
    while let Some((before, after)) = rest.split_once('/') {
        code.extend([before, " "]);
        rest = match after.as_bytes().first() {
            Some(b'*') => after[1..].split_once("*/").unwrap_or_default().1,
            Some(b'/') => after.split_once(['\n', '\r']).unwrap_or_default().1,
            _ => after,
        };
    }
    code.push_str(rest);
    code.make_ascii_lowercase();
    code
}

fn words(code: &str) -> impl Iterator<Item = &str> {
    let words = code.split(|c: char| !c.is_alphanumeric() && !matches!(c, '_' | '-'));
    words.filter(|word| !word.is_empty())
}

fn number(word: &str) -> Option<u32> {
    // Arduino spells binary numbers as B0101.
    let prefixes = [("0x", 16), ("0b", 2), ("b", 2), ("", 10)];
    let mut prefixes = prefixes.into_iter();
    let (digits, radix) =
        prefixes.find_map(|(prefix, radix)| Some((word.strip_prefix(prefix)?, radix)))?;
    u32::from_str_radix(digits, radix).ok()
}
