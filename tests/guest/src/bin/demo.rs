// SPDX-License-Identifier: GPL-2.0

//! What `make demo` does on the board. It uses the `oxwire` command as a user would, and the nodes
//! as any program would.

use control::{
    Signal,
    CS_LIS2DE12, //
};
use oxwire_guest::{
    prelude::*,
    spidev::Spidev, //
};
use std::{
    f64::consts::TAU,
    fs,
    process::Command,
    thread,
    time::{
        Duration,
        Instant, //
    }, //
};

const COUNTERS: &str = "/sys/kernel/debug/spi_host_bcm2835-3f204000.spi";
const LONG_MESSAGE: usize = 32 * 1024;

const WIDTH: usize = 128;
const HEIGHT: usize = 64;

/// The picture's part of the frame, below the text.
const PICTURE_TOP: usize = 20;

fn main() -> Result {
    let release = fs::read_to_string("/proc/sys/kernel/osrelease")?;
    println!("Linux {} has loaded:", release.trim_end());
    for driver in module::drivers() {
        assert!(module::is_loaded(driver));
        println!("  {driver}");
    }
    let echoed = use_spi()?;
    plot_accelerometer()?;
    use_panel(&echoed)
}

/// Shows a command and runs it, calling `meanwhile` until it has ended.
fn oxwire(line: &str, mut meanwhile: impl FnMut() -> Result) -> Result {
    println!("$ oxwire {line}");
    let mut shell = Command::new("/bin/sh");
    let mut child = shell.args(["-c", &format!("oxwire {line} 2>&1")]).spawn()?;
    while child.try_wait()?.is_none() {
        meanwhile()?;
        thread::sleep(Duration::from_millis(10));
    }
    assert!(child.wait()?.success());
    Ok(())
}

fn plot_accelerometer() -> Result {
    /// The LIS2DE12's reading for 1 g.
    const ONE_G: f64 = 64.0;

    println!("\nspi0.1 has a model of an accelerometer, which is being rocked:");
    oxwire("attach spi0.1 lis2de12", || Ok(()))?;
    let (board, start) = (Board::open()?, Instant::now());
    oxwire("plot spi0.1 --duration 3", || {
        let angle = (start.elapsed().as_secs_f64() * TAU / 2.0).sin();
        for (axis, g) in [(0, angle.sin()), (2, angle.cos())] {
            let value = (ONE_G * g) as i32 as u32;
            board.set_signal(CS_LIS2DE12, axis, Signal::Constant { value })?;
        }
        Ok(())
    })
}

fn use_spi() -> Result<Vec<u8>> {
    println!("\n/dev/spi_proto0.0 has a wire from MOSI to MISO:");
    let spi = Spidev::proto(0)?;
    let sent = [0xde, 0xad, 0xbe, 0xef];
    let echoed = spi.exchange(&sent)?;
    println!("  sent     {}\n  received {}", hex(&sent), hex(&echoed));
    assert_eq!(echoed, sent);

    let long = Rng::seeded().bytes(LONG_MESSAGE);
    assert_same_bytes(&spi.exchange(&long)?, &long);
    println!("  {LONG_MESSAGE} bytes in one message came back intact");

    if config().spi_host == SpiHost::Oxwire {
        let count = |path| fs::read_to_string(format!("{COUNTERS}/{path}"));
        let [polled, interrupt, dma] = [count("polled")?, count("interrupt")?, count("dma")?];
        let [polled, interrupt, dma] = [&polled, &interrupt, &dma].map(|count| count.trim_end());
        println!("  the controller counts {polled} polled, {interrupt} by interrupt, {dma} by DMA");
        assert_ne!(dma, "0");
    }
    Ok(echoed)
}

fn use_panel(echoed: &[u8]) -> Result {
    println!(
        "\n/dev/oled0-text gets some text, and then a picture of the first two bytes is added:"
    );
    let text = format!("Oxwire\nSPI {}\n", hex(echoed));
    fs::write("/dev/oled0-text", text)?;

    // Reading gives the frame with the text in it, so the picture can go underneath.
    let mut frame = fs::read("/dev/oled0")?;
    for y in PICTURE_TOP..HEIGHT {
        for x in (0..WIDTH).filter(|&x| waveform(echoed, x, y - PICTURE_TOP)) {
            frame[(y * WIDTH + x) / 8] |= 0x80 >> (x % 8);
        }
    }
    // In a PBM file, a 1 is black.
    let mut picture = format!("P4 {WIDTH} {HEIGHT}\n").into_bytes();
    picture.extend(frame.iter().map(|byte| !byte));
    fs::write("/tmp/picture.pbm", picture)?;
    oxwire("show oled0 /tmp/picture.pbm", || Ok(()))?;
    assert_same_bytes(&Board::open()?.panel(control::OLED0)?.glass, &frame);
    Ok(())
}

/// Whether a pixel is on the trace of SCLK or, below it, that of `data`.
fn waveform(data: &[u8], x: usize, y: usize) -> bool {
    const BIT_WIDTH: usize = 8;
    const TRACE_HEIGHT: usize = 22;
    const HIGH: usize = 4;
    const LOW: usize = 18;

    let level = |x: usize| {
        let bit = x / BIT_WIDTH;
        match y / TRACE_HEIGHT {
            0 => x % BIT_WIDTH >= BIT_WIDTH / 2,
            _ => data[bit / 8] & (0x80 >> (bit % 8)) != 0,
        }
    };
    let row = y % TRACE_HEIGHT;
    if level(x) != level(x.saturating_sub(1)) {
        return (HIGH..=LOW).contains(&row);
    }
    row == if level(x) { HIGH } else { LOW }
}

fn hex(bytes: &[u8]) -> String {
    let digits: Vec<_> = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
    digits.join(" ")
}
