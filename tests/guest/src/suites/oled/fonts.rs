// SPDX-License-Identifier: GPL-2.0

//! Font files: the shipped ones, a user's own, and broken ones.

use super::rig::{
    append,
    node,
    open,
    Rig,
    TEXT, //
};
use control::Panel;
use oxwire_guest::{
    picture::Picture,
    prelude::*, //
};
use std::{
    fs,
    io::Write, //
};
use unicode_normalization::{
    char::is_combining_mark,
    UnicodeNormalization, //
};

pub const TESTS: &[Test] = &[
    test_of!(europes_alphabets_need_no_setting, On::STOCK.and(On::PI2)),
    test_of!(the_files_change_nothing_else_and_may_come_late, On::STOCK),
    test_of!(the_property_may_name_a_file_that_comes_late, On::STOCK),
    test_of!(both_formats_and_their_tables, On::KERNELS),
    test_of!(unifont_shows_chinese, On::STOCK.and(On::PI2)),
    test_of!(wide_characters_stay_whole, On::KERNELS),
    test_of!(accents_look_the_same_however_they_are_spelled, On::STOCK),
    test_of!(accents_may_be_split_between_writes, On::STOCK),
    test_of!(bad_fonts_are_refused_with_a_reason, On::KERNELS),
    test_of!(a_bad_file_does_not_spoil_a_kernel_font, On::STOCK),
    test_of!(names_stay_within_the_folder, On::STOCK),
    test_of!(random_fonts_do_no_harm, On::KERNELS),
];

const FOLDER: &str = "/lib/firmware/oxwire/fonts";
const ASIDE: &str = "/lib/firmware/oxwire/fonts-aside";

/// While this lasts, the shipped fonts are gone, and the folder is the test's own.
struct OwnFolder;

impl OwnFolder {
    fn new() -> Result<Self> {
        fs::rename(FOLDER, ASIDE)?;
        Ok(Self)
    }

    fn put(&self, name: &str, bytes: &[u8]) -> Result {
        fs::create_dir_all(FOLDER)?;
        Ok(fs::write(format!("{FOLDER}/{name}"), bytes)?)
    }
}

impl Drop for OwnFolder {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(FOLDER);
        fs::rename(ASIDE, FOLDER).expect("the fonts can be put back");
    }
}

/// What each glyph of the tests' fonts lists. A `|` starts a sequence.
const TABLE: [&str; 12] = [
    "a",
    "bЖ",
    "ź",
    "|A\u{30a}",
    "|b\u{303}|b\u{303}\u{304}\u{305}\u{306}",
    "温",
    "\u{fdd0}",
    "\u{e31}\u{fdd1}",
    "’",
    "■",
    "a",
    "|a\u{331}\u{332}",
];

/// Eight rows that are unlike those of any other glyph.
fn glyph(index: usize) -> [u8; 8] {
    let [low, high, ..] = index.to_le_bytes();
    [0x81, low, high, !low, 0, 1 << (low % 8), 0x10, 0]
}

fn glyphs(count: usize) -> Vec<u8> {
    (0..count).flat_map(glyph).collect()
}

fn psf2_header(has_table: bool, count: usize, width: usize, height: usize) -> Vec<u8> {
    let glyph_len = height * width.div_ceil(8);
    let fields = [0, 32, has_table.into(), count, glyph_len, height, width];
    let fields = fields.map(|field| (field as u32).to_le_bytes());
    [b"\x72\xb5\x4a\x86", fields.as_flattened()].concat()
}

fn psf2() -> Vec<u8> {
    let entry = |text: &str| {
        let bytes = text.bytes().map(|b| if b == b'|' { 0xfe } else { b });
        Vec::from_iter(bytes.chain([0xff]))
    };
    let (count, table) = (TABLE.len(), TABLE.map(entry).concat());
    [psf2_header(true, count, 8, 8), glyphs(count), table].concat()
}

fn psf1() -> Vec<u8> {
    let entries = (0..512).map(|index| TABLE.get(index).unwrap_or(&"").replace('|', "\u{fffe}"));
    let table = String::from_iter(entries.map(|entry| entry + "\u{ffff}"));
    let table = table.encode_utf16().flat_map(u16::to_le_bytes).collect();
    [vec![0x36, 0x04, 0b101, 8], glyphs(512), table].concat()
}

/// The first cells of 8x8 pixels.
fn cells(picture: &Picture, count: usize) -> Vec<[u8; 8]> {
    let cell = |n: usize| std::array::from_fn(|y| picture.bytes[(n / 16 * 8 + y) * 16 + n % 16]);
    (0..count).map(cell).collect()
}

/// The pixels of each character of `text`, in a font of this size.
fn pixels_of_each(rig: &Rig, text: &str, width: usize, height: usize) -> Result<Vec<Picture>> {
    let (columns, mut all) = (128 / width, Vec::new());
    for page in Vec::from_iter(text.chars()).chunks(columns * (64 / height)) {
        let glass = rig.render(String::from_iter(page))?;
        all.extend((0..page.len()).map(|n| {
            let (left, top) = (n % columns * width, n / columns * height);
            Picture::from_fn(width, height, |x, y| glass.pixel(left + x, top + y))
        }));
    }
    Ok(all)
}

fn europes_alphabets_need_no_setting() -> Result {
    const LATIN: &str = "àáâãäåæçèéêëìíîïðñòóôõöøùúûüýþÿāăąćĉċčďđēėęěĝğġģĥħīįĳĵķĺļľŀłńņňŋōőœŕřśŝşš\
        ţťŧūŭůűųŵŷźżžșțẁẃẅỳə";
    const GREEK: &str = "αβγδεζηθικλμνξοπρστυφχψωάέήίόύώϊϋ";
    const CYRILLIC: &str = "абвгдеёжзийклмнопрстуфхцчшщъыьэюяђѓєѕіїјљњћќўџґ";
    let small = [LATIN, GREEK, CYRILLIC].concat();
    let text = format!("■{small}{}ßıİςΐΰ€³₂₀✓©®×™‰№≠", small.to_uppercase());
    let rig = Rig::new()?;

    // The accents, the strokes and the Cyrillic letters are where a reader looks for them.
    let glass = rig.render("ÁŁП")?;
    let [acute, stroke, pe] = cells(&glass, 3)[..] else {
        unreachable!("three cells were asked for");
    };
    assert!(acute[0] != 0 && acute[0] < 0x10, "{glass:?}");
    assert_ne!(stroke, cells(&rig.render("L")?, 1)[0]);
    let is_two_stems = |&row: &u8| (u16::from(row) ^ (u16::from(row) << 1)).count_ones() == 4;
    assert!(pe[0].count_ones() >= 6 && pe[2..6].iter().all(is_two_stems));

    let mut fonts = vec![("VGA8x8", 8, 8), ("VGA8x16", 8, 16), ("6x10", 6, 10)];
    fonts.extend((config().kernel == Kernel::Stock).then_some(("TER16x32", 16, 32)));
    fonts.push(("6x8", 6, 8));
    for (n, (name, width, height)) in fonts.into_iter().enumerate() {
        if n > 0 {
            rig.device.write("font", name)?;
        }
        let shown = pixels_of_each(&rig, &text, width, height)?;
        let absent = [shown[0].clone(), Picture::dark(width, height)];
        let missing = text.chars().zip(&shown).filter(|(_, p)| absent.contains(p));
        assert_eq!(String::from_iter(missing.map(|(c, _)| c)), "■", "{name}");
    }

    rig.device.write("font", "VGA8x8")?;
    let letters = pixels_of_each(&rig, &small, 8, 8)?;
    let plain = String::from_iter(small.nfd().filter(|&c| !is_combining_mark(c)));
    let plain_letters = pixels_of_each(&rig, &plain, 8, 8)?;
    for (n, (letter, plain)) in small.chars().zip(plain.chars()).enumerate() {
        assert_eq!(letters[n] == plain_letters[n], letter == plain, "{letter}");
    }
    Ok(())
}

fn the_files_change_nothing_else_and_may_come_late() -> Result {
    const OLD: &str =
        "☺♫►↕¶§↑→⌂ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿¬½¼¡«»░▓│╡╬┘█▐αßΓπΣσµτΦΘΩδ∞φε\
        ≡±≥÷≈°∙·√ⁿ²■‘’‚′“”„″–—−…℃\u{3bc}\u{2126}\u{212b}●▶◀━╭╋\u{fffd}\u{a0}\u{ad}\u{3000}e\u{301}";
    let ascii = String::from_iter(' '..='~');
    let (folder, mut log) = (OwnFolder::new()?, KernelLog::from_now());
    let rig = Rig::new()?;
    let without = [rig.render(OLD)?, rig.render(&ascii)?];
    assert_eq!(rig.render("Łz\u{301}β")?, rig.render("■■ß")?);
    assert_eq!(log.lines(), [""; 0]);

    // Not even a file that is already open needs a setting.
    let mut file = open(TEXT, libc::O_APPEND)?;
    drop(folder);
    file.write_all("\x0cŁ".as_bytes())?;
    assert_ne!(rig.glass(), rig.render("■")?);
    assert_ne!(rig.render("β")?, rig.render("ß")?);
    assert_eq!([rig.render(OLD)?, rig.render(&ascii)?], without);
    assert_eq!(rig.device.read("font")?, "VGA8x8");
    Ok(())
}

fn the_property_may_name_a_file_that_comes_late() -> Result {
    let plug = |name| {
        let node = node("ssd1306").string("oxwire,font", name);
        Rig::with(Panel::SSD1306_128X64, node)
    };
    assert_eq!(plug("unifont")?.device.read("font")?, "unifont");

    for (name, in_the_end) in [("unifont", "unifont"), ("mistake", "VGA8x8")] {
        let (folder, mut log) = (OwnFolder::new()?, KernelLog::from_now());
        let rig = plug(name)?;
        log.assert_contains(&format!("oxwire,font: there is no {name}"));
        assert_eq!(rig.render("Ł")?, rig.render("■")?);
        assert_eq!(rig.device.read("font")?, "VGA8x8");
        drop(folder);
        assert_ne!(rig.render("Ł")?, rig.render("■")?);
        assert_eq!(rig.device.read("font")?, in_the_end);
    }

    // It is still awaited after the font that stands in has got its own file, and while it is written.
    let (folder, rig) = (OwnFolder::new()?, plug("mine")?);
    folder.put("VGA8x8.psf", &fs::read(format!("{ASIDE}/VGA8x8.psf"))?)?;
    assert_ne!(rig.render("Ł")?, rig.render("■")?);
    let mut file = fs::File::create(format!("{FOLDER}/mine.psf"))?;
    rig.render("a")?;
    file.write_all(&psf2())?;
    drop(file);
    rig.render("a")?;
    assert_eq!(rig.device.read("font")?, "mine");
    drop((rig, folder));

    // A font that is chosen meanwhile stays.
    let (folder, rig) = (OwnFolder::new()?, plug("unifont")?);
    rig.device.write("font", "VGA8x16")?;
    drop(folder);
    rig.render("x")?;
    assert_eq!(rig.device.read("font")?, "VGA8x16");
    Ok(())
}

fn both_formats_and_their_tables() -> Result {
    let (rig, folder) = (Rig::new()?, OwnFolder::new()?);
    folder.put("one.psf", &psf1())?;
    folder.put("two.psf", &psf2())?;
    folder.put("two.psfu", &psf2())?;
    let names = [("one", "one"), ("two.psf", "two"), ("two.psfu", "two.psfu")];
    for (name, read_back) in names {
        rig.device.write("font", name)?;
        assert_eq!(rig.device.read("font")?, read_back);
        for (text, expected) in [
            ("abЖ’", &[0, 1, 1, 8][..]),
            ("źz\u{301}", &[2, 2]),
            ("A\u{30a}Å", &[3, 3]),
            ("b\u{303}a\u{331}\u{332}a", &[4, 11, 0]),
            ("温a", &[5, 6, 0]),
            ("c中a\u{301}\u{fdd0}", &[9, 9, 9, 9]),
        ] {
            let expected = expected.iter().map(|&n| glyph(n)).chain([[0; 8]]);
            let expected = Vec::from_iter(expected);
            let shown = cells(&rig.render(text)?, expected.len());
            assert_eq!(shown, expected, "{name}: {text}");
        }

        let marked = std::array::from_fn(|y| glyph(0)[y] | glyph(7)[y]);
        let inverse = marked.map(|row| !row);
        let shown = cells(&rig.render("a\u{e31}\x1b[7ma\u{e31} ")?, 4);
        assert_eq!(shown, [marked, inverse, [0xff; 8], [0; 8]], "{name}");
    }

    // Without a table a font is in code page 437. This one ends before the square.
    folder.put(
        "bare",
        &[psf2_header(false, 131, 8, 8), glyphs(131)].concat(),
    )?;
    rig.device.write("font", "bare")?;
    let square = [0, 0, 0x3c, 0x3c, 0x3c, 0x3c, 0, 0];
    let expected = [glyph(0x41), glyph(0x27), glyph(0x82), square];
    assert_eq!(cells(&rig.render("A’e\u{301}â")?, 4), expected);

    // Rows of more than a byte, and characters beyond 16 bits.
    let (rows, table) = (Rng::seeded().bytes(2 * 5), "𠮷".bytes().chain([0xff]));
    let font = [psf2_header(true, 1, 11, 5), rows.clone(), table.collect()];
    folder.put("odd", &font.concat())?;
    rig.device.write("font", "odd")?;
    let lit =
        |x: usize, y: usize| x < 22 && y < 5 && (rows[2 * y + x % 11 / 8] << (x % 11 % 8)) > 127;
    assert_eq!(rig.render("𠮷𠮷")?, Picture::from_fn(128, 64, lit));
    Ok(())
}

fn unifont_shows_chinese() -> Result {
    let rig = Rig::new()?;
    rig.device.write("font", "unifont")?;

    // "One" is a stroke across both halves, and the next character starts after them.
    let glass = rig.render("一|")?;
    let is_stroke = |y: &usize| (1..14).all(|x| glass.pixel(x, *y));
    assert_eq!((0..64).filter(is_stroke).count(), 1, "{glass:?}");
    assert_eq!(glass, rig.render("\x1b[3G|\r一")?);

    let wide = pixels_of_each(&rig, "温度あア한", 16, 16)?;
    for (n, picture) in wide.iter().enumerate() {
        let has_ink =
            |xs: std::ops::Range<usize>| (0..16).any(|y| xs.clone().any(|x| picture.pixel(x, y)));
        assert!(has_ink(0..8) && has_ink(8..16) && !wide[..n].contains(picture));
    }

    // A Thai vowel is drawn over its consonant.
    assert_ne!(rig.render("กั|")?, rig.render("ก|")?);
    assert_eq!(rig.render("กั|")?, rig.render("\x1b[2G|\rกั")?);
    Ok(())
}

fn wide_characters_stay_whole() -> Result {
    let (rig, folder) = (Rig::new()?, OwnFolder::new()?);
    folder.put("wide.psf", &psf2())?;
    rig.device.write("font", "wide")?;
    let (fifteen, eight) = ("a".repeat(15), "温".repeat(8));
    for (text, same) in [
        (format!("{fifteen}温b"), format!("{fifteen}\n温b")),
        (format!("{eight}\n温"), format!("{eight}温")),
        ("温\x08\x08ab".into(), "ab".into()),
        ("温\x08a".into(), " a".into()),
        ("a温\x08 \x08".into(), "a".into()),
        ("温温\ra".into(), "a 温".into()),
        ("温温b\x1b[2G温".into(), " 温 b".into()),
        ("温\rab\x08a".into(), "aa".into()),
        ("a温b\x1b[3G\x1b[K".into(), "a".into()),
        ("a温b\x1b[2G\x1b[1K".into(), "   b".into()),
        ("温\n温\x1b[1;2H\x1b[J".into(), "".into()),
        ("温\x0cab\x08a".into(), "aa".into()),
        ("\n温\n\n\n\n\n\n\nb\x1b[1;2Ha".into(), " a\x1b[8Hb".into()),
        (
            "温\nab\n\n\n\n\n\n\nb\x1b[1;2Ha".into(),
            "aa\x1b[8Hb".into(),
        ),
    ] {
        assert_eq!(rig.render(&text)?, rig.render(same)?, "{text:?}");
    }

    // A new screen has none of the old one's wide characters.
    rig.render("温")?;
    let [first, second] = cells(&rig.render("\x1b[2Gb\ra")?, 2)[..] else {
        unreachable!("two cells were asked for");
    };
    assert_eq!([first, second], [glyph(0), glyph(1)]);
    Ok(())
}

/// Each composed letter, with its other spellings: decomposed, and with the marks in any other order
/// that means the same.
fn spellings() -> Vec<(char, Vec<String>)> {
    let hangul = ('가'..='힣').step_by(scale(97, 1));
    let letters = ('\u{80}'..='\u{4ff}').chain('\u{1e00}'..='\u{22ff}');
    let letters = letters.chain('ぁ'..='ヿ').chain(hangul);
    let spell = |c: char| {
        let parts = Vec::from_iter([c].into_iter().nfd());
        let mut orders = Vec::new();
        for turns in 0..parts.len() - 1 {
            let mut order = parts.clone();
            order[1..].rotate_left(turns);
            orders.push(String::from_iter(order));
        }
        orders.retain(|order| order.nfc().eq([c]));
        (!orders.is_empty()).then_some((c, orders))
    };
    letters.filter_map(spell).collect()
}

fn accents_look_the_same_however_they_are_spelled() -> Result {
    let (rig, spellings) = (Rig::new()?, spellings());
    assert!(spellings.len() > 900);
    for (font, per_screen) in [("unifont", 32), ("VGA8x8", 128)] {
        rig.device.write("font", font)?;
        for page in spellings.chunks(per_screen) {
            let composed = String::from_iter(page.iter().map(|(c, _)| c));
            let expected = rig.render(&composed)?;
            for n in 0..page.iter().map(|(_, all)| all.len()).max().unwrap_or(0) {
                let text = String::from_iter(page.iter().map(|(_, all)| &*all[n % all.len()]));
                assert_eq!(rig.render(text)?, expected, "{font}: {composed}");
            }
        }
        // Unicode has no one character for these.
        let rest = "ẹ́ о́ ą̃ á̖";
        let [composed, decomposed] = [rest.nfc().to_string(), rest.nfd().to_string()];
        assert_eq!(rig.render(composed)?, rig.render(decomposed)?, "{font}");
    }
    Ok(())
}

fn accents_may_be_split_between_writes() -> Result {
    let rig = Rig::new()?;
    rig.device.write("font", "unifont")?;
    let text = "Łódź ệǖ が한 ΐé";
    let (whole, bytes) = (rig.render(text)?, text.nfd().to_string().into_bytes());
    rig.render("")?;
    bytes.iter().try_for_each(|&byte| append([byte]))?;
    assert_eq!(rig.glass(), whole);

    // A file opened with `>` shows its last byte as Latin-1 until the rest comes.
    for at in 0..bytes.len() {
        rig.render(&bytes[..at])?;
        append(&bytes[at..])?;
        assert_eq!(rig.glass(), whole, "after {at} bytes");
    }
    Ok(())
}

/// `font`, with another value in a field of its header.
fn with_field(mut font: Vec<u8>, field: usize, value: u32) -> Vec<u8> {
    font[4 * field..][..4].copy_from_slice(&value.to_le_bytes());
    font
}

fn bad_fonts_are_refused_with_a_reason() -> Result {
    use libc::{
        EFBIG,
        EINVAL, //
    };
    const MANY: usize = (1 << 18) + 1;
    let (one, two, folder) = (psf1(), psf2(), OwnFolder::new()?);
    let one_glyph = |table: &[u8]| [&psf2_header(true, 1, 8, 8), &glyph(0)[..], table].concat();
    let blank = |count: usize, width: usize, height: usize| {
        let glyphs = vec![0; count * height * width.div_ceil(8)];
        [psf2_header(false, count, width, height), glyphs].concat()
    };
    let cases = [
        (vec![], EINVAL, "is empty"),
        (b"STARTFONT 2.1".into(), EINVAL, "is not a PSF font"),
        (b"\x1f\x8b\x08".into(), EINVAL, "is compressed"),
        (one[..3].into(), EINVAL, "ends within its header"),
        (one[..999].into(), EINVAL, "ends within its glyphs"),
        (one[..one.len() - 1].into(), EINVAL, "ends within its Uni"),
        (b"\x36\x04\x08\x08".into(), EINVAL, "has an unknown mode"),
        (two[..31].into(), EINVAL, "ends within its header"),
        (two[..40].into(), EINVAL, "ends within its glyphs"),
        (two[..two.len() - 1].into(), EINVAL, "ends within its Uni"),
        (with_field(psf2(), 1, 1), EINVAL, "is of an unknown version"),
        (with_field(psf2(), 2, 0), EINVAL, "has sizes"),
        (with_field(psf2(), 2, !0), EINVAL, "ends within its header"),
        (with_field(psf2(), 4, !0), EFBIG, "has too many glyphs"),
        (with_field(psf2(), 5, 9), EINVAL, "has sizes"),
        (with_field(psf2(), 7, !0), EINVAL, "has glyphs that are"),
        (blank(0, 8, 8), EINVAL, "has no glyphs"),
        (blank(1, 0, 8), EINVAL, "has no glyphs"),
        (blank(1, 8, 65), EINVAL, "has glyphs of 8x65, which do not"),
        (blank(4097, 128, 128), EFBIG, "is larger than"),
        (one_glyph(b"\xc0\x80\xff"), EINVAL, "has an invalid char"),
        (one_glyph(b"\xff"), EINVAL, "has no characters"),
        (one_glyph(&vec![b'a'; MANY]), EFBIG, "has too many char"),
    ];
    folder.put("good.psf", &two)?;

    // A panel logs only ten lines in five seconds.
    for cases in cases.chunks(8) {
        let rig = Rig::new()?;
        rig.device.write("font", "good")?;
        for (bytes, errno, reason) in cases {
            let mut log = KernelLog::from_now();
            folder.put("bad.psf", bytes)?;
            let error = rig.device.write("font", "bad").err();
            assert_eq!(
                error.and_then(|e| e.raw_os_error()),
                Some(*errno),
                "{reason}"
            );
            log.assert_contains(&format!("{FOLDER}/bad.psf {reason}"));
            assert_eq!(rig.device.read("font")?, "good");
            assert_eq!(cells(&rig.render("aź")?, 2), [glyph(0), glyph(2)]);
        }
    }
    Ok(())
}

fn a_bad_file_does_not_spoil_a_kernel_font() -> Result {
    let folder = OwnFolder::new()?;
    let bare = Rig::new()?.render("aź")?;
    for (bytes, reason) in [
        (psf2()[..50].into(), "ends within its glyphs"),
        ([psf2_header(false, 1, 8, 1), vec![0]].concat(), "unlike"),
    ] {
        folder.put("VGA8x8.psf", &bytes)?;
        let mut log = KernelLog::from_now();
        let rig = Rig::new()?;
        log.assert_contains(reason);
        assert_eq!(
            [rig.render("aź")?, rig.render("aź")?],
            [bare.clone(), bare.clone()]
        );
        assert_eq!(log.lines(), [""; 0]);
    }
    Ok(())
}

fn names_stay_within_the_folder() -> Result {
    let (rig, folder) = (Rig::new()?, OwnFolder::new()?);
    folder.put("good.psf", &psf2())?;
    fs::create_dir(format!("{FOLDER}/folder"))?;
    process::shell(&format!("mkfifo {FOLDER}/fifo.psf"));
    let (whole_path, long) = (format!("{FOLDER}/good"), "x".repeat(300));
    for name in [
        "../fonts-aside/unifont",
        "../fonts/good",
        "./good",
        "/good",
        &whole_path,
        "..",
        "folder",
        "fifo",
        "good\0",
        "go\nod",
        " ",
        &long,
        "missing",
    ] {
        assert_errno!(rig.device.write("font", name), EINVAL, "{name:?}");
        assert_eq!(rig.device.read("font")?, "VGA8x8");
    }
    Ok(rig.device.write("font", "good")?)
}

fn random_fonts_do_no_harm() -> Result {
    let (mut rig, folder) = (Rig::new()?, OwnFolder::new()?);
    let (text, mut taken) = (TABLE.concat().repeat(3), 0);
    for round in 0..scale(60, 6000) {
        let rng = &mut rig.rng;
        let mut bytes = if rng.one_in(2) { psf1() } else { psf2() };
        let len = bytes.len();
        // All but the last kind of damage is certain to be refused.
        let kind = round % 4;
        match kind {
            0 => bytes.truncate(rng.range(..len)),
            1 => bytes = rng.bytes(len),
            2 => bytes = [&psf2()[..32], &rng.bytes(len)].concat(),
            _ => {
                let at = rng.range(..len);
                bytes[rng.pick(&[at, at % 32, len - 1 - at % 64])] = rng.u8();
            }
        }
        folder.put("random.psf", &bytes)?;

        rig.device.write("font", "VGA8x16")?;
        let result = rig.device.write("font", "random");
        if kind == 3 && result.is_ok() {
            taken += 1;
            assert_eq!(rig.render(&text)?, rig.frame()?);
        } else {
            assert_errno!(result, EINVAL | EFBIG, "round {round}");
            assert_eq!(rig.device.read("font")?, "VGA8x16");
        }
    }
    println!("{taken} fonts with a changed byte were still well formed");
    Ok(())
}
