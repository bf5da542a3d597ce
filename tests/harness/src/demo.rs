// SPDX-License-Identifier: GPL-2.0

//! `make demo`.

use crate::{
    boot::Boot,
    options::Options,
    run,
    tool,
    Result, //
};
use std::{
    fs,
    process::ExitCode, //
};

const DEFAULT_OUT: &str = "build/demo";

/// The size of the board's first panel.
const WIDTH: usize = 128;
const HEIGHT: usize = 64;

/// The board for the demonstration, which leaves out what would only lengthen the first set-up.
pub fn boot(options: &Options) -> Result<Boot> {
    Ok(Boot {
        programs: vec!["demo"],
        scripts: false,
        ..options.boot(&["demo"])?
    })
}

/// Runs the demonstration on the board, and shows the display that it leaves.
pub fn demo(options: &Options) -> Result<ExitCode> {
    let out = (options.out.clone()).unwrap_or_else(|| tool::checkout(DEFAULT_OUT));
    fs::create_dir_all(&out)?;
    let mut boot = boot(options)?;
    boot.out = Some(out.clone());

    println!(
        "Building the modules and the oxwire command, and booting {} under QEMU",
        boot.config
    );
    let status = run::show(&boot)?;
    if status == ExitCode::SUCCESS {
        print!("{}", draw(&tool::read(&out.join("oled0.raw"))?));
        // The user knows the folder by its name outside the build root.
        let folder = match out.strip_prefix("/host") {
            Ok(path) => format!("/{}", path.display()),
            Err(_) => DEFAULT_OUT.into(),
        };
        println!("That is the emulated display. It is saved as {folder}/oled0.png.");
    }
    Ok(status)
}

/// Draws the display in Braille patterns, whose 2 by 4 dots let it fit a terminal of 80 columns.
fn draw(glass: &[u8]) -> String {
    const BLANK: u32 = 0x2800;
    /// The position of the dot that each bit of a pattern's code raises.
    const DOTS: [(usize, usize); 8] = [
        (0, 0),
        (0, 1),
        (0, 2),
        (1, 0),
        (1, 1),
        (1, 2),
        (0, 3),
        (1, 3),
    ];

    let lit = |x: usize, y: usize| glass[(y * WIDTH + x) / 8] & (0x80 >> (x % 8)) != 0;
    let border = "─".repeat(WIDTH / 2);
    let mut text = format!("┌{border}┐\n");
    for y in (0..HEIGHT).step_by(4) {
        text.push('│');
        for x in (0..WIDTH).step_by(2) {
            let dots = DOTS.iter().enumerate();
            let code = dots.map(|(bit, (dx, dy))| u32::from(lit(x + dx, y + dy)) << bit);
            text.extend(char::from_u32(BLANK + code.sum::<u32>()));
        }
        text.push_str("│\n");
    }
    text + &format!("└{border}┘\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pixels_land_on_their_dots() {
        let mut glass = [0; WIDTH * HEIGHT / 8];
        glass[0] = 0x80;
        glass[glass.len() - 1] = 0x01;
        let text = draw(&glass);
        let lines: Vec<&str> = text.lines().collect();
        assert!(lines[1].starts_with("│⠁⠀"));
        assert!(lines[HEIGHT / 4].ends_with("⠀⢀│"));
    }
}
