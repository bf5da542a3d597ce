// SPDX-License-Identifier: GPL-2.0

//! Converts fonts, and reads the glyphs back out of the PSF file.

use flate2::{
    write::GzEncoder,
    Compression, //
};
use oxwire_font::psf::Psf;
use std::{
    collections::{
        BTreeMap,
        BTreeSet, //
    },
    fmt::Write as _,
    io::{
        self,
        Read,
        Write, //
    }, //
};

/// Lit pixels, as columns to the right and rows downwards.
type Ink = BTreeSet<(i32, i32)>;

/// A character, its advance, and its ink, in which row -1 stands on the baseline.
type Glyph = (char, i32, Ink);

fn block(c: char, advance: i32, [width, height, left, bottom]: [i32; 4]) -> Glyph {
    let row = |y| (left..left + width).map(move |x| (x, y));
    (
        c,
        advance,
        (-bottom - height..-bottom).flat_map(row).collect(),
    )
}

/// The corner at the top left of `ink`, and the ink from there.
fn split(ink: &Ink) -> ((i32, i32), Ink) {
    let left = ink.iter().map(|&(x, _)| x).min().unwrap_or(0);
    let top = ink.iter().map(|&(_, y)| y).min().unwrap_or(0);
    let shape = ink.iter().map(|(x, y)| (x - left, y - top));
    ((left, top), shape.collect())
}

fn bdf(ascent: i32, descent: i32, glyphs: &[Glyph]) -> String {
    let mut text = format!(
        "STARTFONT 2.1\nFONTBOUNDINGBOX 6 8 0 -1\nSTARTPROPERTIES 2\nFONT_ASCENT {ascent}\n\
         FONT_DESCENT {descent}\nENDPROPERTIES\nCHARS {}\n",
        glyphs.len()
    );
    for (c, advance, ink) in glyphs {
        let ((left, top), shape) = split(ink);
        let width = shape.iter().map(|(x, _)| x + 1).max().unwrap_or(0);
        let height = shape.iter().map(|(_, y)| y + 1).max().unwrap_or(0);
        text += &format!(
            "STARTCHAR c\nENCODING {}\nDWIDTH {advance} 0\nBBX {width} {height} {left} {}\nBITMAP\n",
            u32::from(*c),
            -top - height
        );
        for y in 0..height {
            for start in (0..width).step_by(8) {
                let bit = |x| u8::from(shape.contains(&(start + x, y))) << (7 - x);
                write!(text, "{:02X}", (0..8).map(bit).sum::<u8>()).unwrap();
            }
            text += "\n";
        }
        text += "ENDCHAR\n";
    }
    text + "ENDFONT\n"
}

/// ASCII in blocks of 5x7, which fit a cell of 6x8, and then `others`.
fn ordinary(others: &[Glyph]) -> String {
    let ascii = ('!'..='z').map(|c| block(c, 6, [5, 7, 0, 0]));
    bdf(7, 1, &Vec::from_iter(ascii.chain(others.iter().cloned())))
}

fn convert(file: impl AsRef<[u8]>) -> Result<Psf, String> {
    let psf = oxwire_font::read(file.as_ref()).and_then(Psf::from_any);
    psf.map_err(|error| format!("{error:#}"))
}

#[track_caller]
fn assert_refused(file: impl AsRef<[u8]>, reason: &str) {
    let refusal = convert(file).err().expect(reason);
    assert!(refusal.contains(reason), "{refusal}");
}

/// The ink of each character, from the corner of its cell.
fn drawn(psf: &Psf) -> BTreeMap<char, Ink> {
    let count = u32::from_le_bytes(*psf.bytes[16..].first_chunk().unwrap()) as usize;
    let (width, row_len) = (psf.width as usize, psf.width.div_ceil(8) as usize);
    let glyph_len = row_len * psf.height as usize;
    let (glyphs, table) = psf.bytes[32..].split_at(count * glyph_len);
    let (mut all, mut c) = (BTreeMap::<char, Ink>::new(), ' ');
    for (glyph, entry) in glyphs.chunks(glyph_len).zip(table.split(|&b| b == 0xff)) {
        let mut start = 0;
        match std::str::from_utf8(entry).unwrap().chars().next().unwrap() {
            '\u{fdd0}' => start = width,
            listed => c = listed,
        }
        for (y, row) in (0..).zip(glyph.chunks(row_len)) {
            let lit = (0..width).filter(|x| row[x / 8] & (0x80 >> (x % 8)) != 0);
            let ink = all.entry(c).or_default();
            ink.extend(lit.map(|x| ((start + x) as i32, y)));
        }
    }
    all
}

/// Asserts that each glyph is whole, and returns the row of the cell that its baseline is on.
#[track_caller]
fn baselines(psf: &Psf, glyphs: &[Glyph]) -> Vec<i32> {
    let (drawn, mut rows) = (drawn(psf), Vec::new());
    for (c, _, ink) in glyphs {
        let (((_, top), shape), ((_, row), found)) = (split(ink), split(&drawn[c]));
        assert_eq!(found, shape, "{c}");
        rows.push(row - top);
    }
    rows
}

#[test]
fn accents_and_tails_stay_whole_on_one_baseline() {
    let glyphs = [
        block('A', 6, [5, 7, 0, 0]),
        block('g', 6, [5, 7, 0, -2]),
        block('Ä', 6, [5, 9, 0, 0]),
    ];
    for font in [bdf(7, 1, &glyphs), ordinary(&glyphs), bdf(0, 0, &glyphs)] {
        let psf = convert(font).unwrap();
        assert_eq!((psf.width, psf.height), (6, 11));
        assert_eq!(baselines(&psf, &glyphs), [9; 3]);
    }
}

#[test]
fn ink_beside_the_advance_stays_whole() {
    for (glyph, width) in [
        (block('j', 6, [4, 7, -2, 0]), 6),
        (block('f', 6, [5, 7, 3, 0]), 6),
        (block('W', 6, [8, 7, -1, 0]), 8),
        (block('Œ', 6, [8, 7, -1, 0]), 6),
    ] {
        let glyphs = [glyph];
        let psf = convert(ordinary(&glyphs)).unwrap();
        assert_eq!((psf.width, baselines(&psf, &glyphs)), (width, vec![7]));
    }
}

#[test]
fn a_freak_glyph_does_not_size_the_cell() {
    for freak in [
        block('|', 6, [1, 40, 2, -10]),
        block('~', 60, [60, 2, 0, 3]),
        block('~', 6, [60, 2, 0, 3]),
        block('~', 6, [200, 2, 0, 3]),
        block('∫', 30, [30, 30, 0, 0]),
    ] {
        let psf = convert(ordinary(&[freak.clone()])).unwrap();
        assert_eq!((psf.width, psf.height, psf.left_out), (6, 8, vec![freak.0]));
    }
    let astray = [block('~', 6, [5, 2, 0, 90]), block('‗', 6, [5, 2, 0, -3])];
    let psf = convert(ordinary(&astray)).unwrap();
    assert_eq!((psf.height, baselines(&psf, &astray)), (8, vec![92, 5]));
}

#[test]
fn only_a_font_that_lacks_glyphs_is_cut_short() {
    let font = bdf(7, 1, &['a', 'b'].map(|c| block(c, 6, [5, 2, 0, 0])));
    let whole = convert(&font).unwrap().bytes;
    let end = font.len() - "\nENDFONT\n".len();
    for len in "STARTFONT".len()..end {
        assert_refused(&font[..len], "cut short");
    }
    let uncounted = font[..end].replace("CHARS 2\n", "");
    for font in [
        &font[..end],
        &uncounted,
        &font.replace("CHARS 2", "CHARS 9"),
    ] {
        assert_eq!(convert(font).unwrap().bytes, whole);
    }
    assert_refused(uncounted + "\nSTARTCH", "cut short");
}

#[test]
fn properties_in_quotes_are_read() {
    let font = ordinary(&[]).replace("ASCENT 7", "ASCENT 9");
    let quoted = "FONTBOUNDINGBOX \"6 8 0 -1\"\nFONT_ASCENT \"9\"\nCHARSET_REGISTRY \"ISO-10646\"";
    let psf = convert(font.replace("FONT_ASCENT 9", quoted)).unwrap();
    assert_eq!(psf.bytes, convert(font).unwrap().bytes);
}

#[test]
fn each_way_of_saving_gives_the_same_font() {
    let hex = format!("# Two.\n0061:{0:032X}\n6E29:{0:064X}\n", 0xc001);
    for font in [ordinary(&[]), hex] {
        let marked = format!("\u{feff}{}", font.replace('\n', "\r\n"));
        let mut packed = GzEncoder::new(Vec::new(), Compression::fast());
        packed.write_all(marked.as_bytes()).unwrap();
        for saved in [
            font.replace('\n', "\r").into_bytes(),
            font.replace('\n', " \n\n").into_bytes(),
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            packed.finish().unwrap(),
            marked.into_bytes(),
        ] {
            assert_eq!(convert(saved).unwrap().bytes, convert(&font).unwrap().bytes);
        }
    }
}

#[test]
fn each_limit_is_stated() {
    let many = |count: u32, rest: &str| {
        let mut text = String::new();
        for code in 0x10000..0x10000 + count {
            write!(text, "STARTCHAR\nENCODING {code}\n{rest}\nENDCHAR\n").unwrap();
        }
        text
    };
    assert_refused(many(300_000, "DWIDTH 1"), "limit of 262144 glyphs");
    let large = "STARTFONT\nFONTBOUNDINGBOX 128 128 0 0\n".to_owned() + &many(5000, "");
    let large = large.replace("ENCODING 65536", "ENCODING 32");
    assert_refused(large, "limit of 8 MiB");
    let endless = oxwire_font::read(b"STARTFONT".chain(io::repeat(b'\n')));
    assert!(endless.unwrap_err().to_string().contains("limit of 64 MiB"));
}

fn random_glyphs(rng: &mut fastrand::Rng) -> Vec<Glyph> {
    let size = rng.i32(1..24);
    let codes = BTreeSet::from_iter((0..rng.usize(1..40)).map(|_| rng.char('¡'..'ѐ')));
    let glyph = |c| {
        let size = if rng.u8(..20) == 0 { 3 * size } else { size };
        let [width, height] = [(); 2].map(|()| rng.i32(1..=size));
        let bounds = [width, height, rng.i32(-3..3), rng.i32(-4..4)];
        let (c, advance, mut ink) = block(c, rng.i32(0..=size), bounds);
        let first = ink.first().copied();
        ink.retain(|&pixel| Some(pixel) == first || rng.bool());
        (c, advance, ink)
    };
    codes.into_iter().map(glyph).collect()
}

#[test]
fn a_random_glyph_is_whole_or_named_as_left_out() {
    let (mut all, mut kept) = (0, 0);
    for seed in 0..300 {
        println!("seed {seed}");
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut glyphs = random_glyphs(&mut rng);
        let psf = convert(bdf(rng.i32(0..20), rng.i32(0..5), &glyphs)).unwrap();
        all += glyphs.len();
        glyphs.retain(|(c, ..)| !psf.left_out.contains(c));
        kept += baselines(&psf, &glyphs).len();
    }
    assert!(kept > all * 9 / 10, "{kept} of {all}");
}

#[test]
fn a_damaged_font_gives_a_valid_file_or_a_refusal() {
    const PIECES: [&str; 8] = ["", "\n", " ", "-", "0", "32767", "-32768", "FFFFFFFF"];
    for seed in 0..2000 {
        println!("seed {seed}");
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut font = bdf(7, 1, &random_glyphs(&mut rng)[..1]);
        for _ in 0..rng.u8(1..4) {
            let at = rng.usize(..font.len());
            font.replace_range(at..=at, rng.choice(PIECES).unwrap());
        }
        if let Ok(psf) = convert(font) {
            assert!(psf.width.max(psf.height) <= 128 && !drawn(&psf).is_empty());
        }
    }
}
