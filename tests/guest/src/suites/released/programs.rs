// SPDX-License-Identifier: GPL-2.0

//! Each release's program and stored files, on today's drivers and layouts.

use super::release::{
    self,
    Release, //
};
use control::OLED0;
use oxwire_guest::{
    prelude::*,
    process::shell, //
};
use std::fs;

pub const TESTS: &[Test] = &[
    test_of!(nodes_and_sysfs_files_stay, On::STOCK),
    test_of!(the_program_sees_what_it_saw, On::STOCK.and(On::PI2)),
    test_of!(stored_streams_open_whole, On::STOCK),
    test_of!(a_stored_frame_shows, On::STOCK),
];

/// The first values that differ from a release's, as its line ends and as today's does. Each is in
/// `CHANGELOG.md`.
const CHANGED_DEFAULTS: &[(&str, &str)] = &[
    // With 0, a panel that had lost power stayed dark while writes to it succeeded.
    ("/check_interval 644 0\n", "/check_interval 644 5\n"),
];

fn plug_all_chips() -> [Overlay; 7] {
    use Chip::*;
    [Wire, Lis2de12, M95128, Mcp3008, Ads8320, Ssd1306, Sh1106].map(Chip::plug)
}

/// The release's program against its own header and against today's, for each word size that runs.
fn programs(release: &Release) -> Vec<String> {
    let machines: &[&str] = match config().kernel {
        Kernel::Pi2 => &["arm"],
        _ => &["aarch64", "arm"],
    };
    let folder = release.built.display();
    let builds = |machine| ["released", "rebuilt"].map(|how| format!("{folder}/{how}-{machine}"));
    machines.iter().flat_map(builds).collect()
}

fn nodes_and_sysfs_files_stay() -> Result {
    let _chips = plug_all_chips();
    let today = shell(&format!(
        "cd {}; ./list-board; cat withdrawn.txt",
        release::FOLDER
    ));
    for release in Release::all() {
        let mut released = release::text(&release.fixtures.join("board.txt"));
        for (old, new) in CHANGED_DEFAULTS {
            released = released.replace(old, new);
        }
        let mut gone = Vec::from_iter(released.lines());
        gone.retain(|&old| !today.lines().any(|line| line == old));
        assert!(gone.is_empty(), "{gone:#?} are not in:\n{today}");
    }
    Ok(())
}

fn the_program_sees_what_it_saw() -> Result {
    for release in Release::all() {
        let mut saw = release::text(&release.fixtures.join("program.txt"));
        if config().spi_host == SpiHost::Mainline {
            // It ran on our controller driver. Mainline's names no slowest clock.
            saw = saw.replace("between 6104 and", "between 0 and");
        }
        for program in programs(&release) {
            Board::open()?.restore()?;
            let _chips = plug_all_chips();
            println!("{program}");
            release::assert_same_lines(&shell(&program), &saw);
        }
    }
    Ok(())
}

/// The first release's program reads those of every release.
fn stored_streams_open_whole() -> Result {
    let readers = programs(&Release::named("6c134a4"));
    for release in Release::all() {
        let mut streams = release::entries(&release.fixtures.join("streams"));
        streams.retain(|path| path.extension() == Some("bin".as_ref()));
        for stored in streams {
            let csv = release::text(&stored.with_extension("csv"));
            let (_heading, rows) = csv.split_once('\n').expect("it has rows");
            for program in &readers {
                let command = format!("{program} {}", stored.display());
                assert_eq!(shell(&command), rows, "{command}");
            }
        }
    }
    Ok(())
}

fn a_stored_frame_shows() -> Result {
    let _panel = Chip::Ssd1306.plug();
    for release in Release::all() {
        let frame = fs::read(release.fixtures.join("frame.bin"))?;
        fs::write("/dev/oled0", &frame)?;
        assert_same_bytes(&Board::open()?.panel(OLED0)?.glass, &frame);
    }
    Ok(())
}
