// SPDX-License-Identifier: GPL-2.0

//! `oxwire play`: a file's samples to a DAC.

use crate::{
    device::{
        self,
        Spi, //
    },
    playback::{
        Options,
        Playback,
        Target, //
    },
    progress::{
        count,
        Progress, //
    },
    stop,
    stream::{
        field::Field,
        input::Input,
        rate,
        record, //
    }, //
};
use anyhow::{
    ensure,
    Context,
    Result, //
};
use std::{
    fs::File,
    io::{
        self,
        BufWriter,
        Write, //
    },
    path::PathBuf, //
};

/// Play a WAV, CSV or JSON Lines file, or a stored stream, to a DAC
///
/// A WAV file's full scale is the DAC's range. A table's values are in the unit that its header
/// states, as in "a (V)", or else bare numbers; each holds until the next one's time. The
/// device's rate applies only if nothing in the file may state another.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  oxwire play spi0.1 tone.wav
  oxwire play spi0.1 ramp.csv --unit V --rate 500
  oxwire play spi0.1 log.csv --columns ch3 --dry-run")]
pub struct Args {
    /// Such as spi0.1
    device: String,
    /// The samples, or - for standard input
    file: PathBuf,
    #[command(flatten)]
    options: Options,
    /// Print the times and the bare numbers as CSV, and play nothing
    #[arg(long)]
    dry_run: bool,
}

pub fn run(args: Args) -> Result<()> {
    let spi = Spi::find(&args.device)?;
    // No range can change once the node is open.
    let node = (!args.dry_run).then(|| open_output(&spi)).transpose()?;
    let target = Target {
        name: spi.name().into(),
        fields: Field::all_of(&spi)?,
        rate: rate::current(&spi)?.unwrap_or(1),
        max_rate: rate::highest(&spi)?,
    };

    let name = args.file.display();
    let input = Input::from_file(&args.file)?;
    let result = Playback::open(input, &args.options, &target).and_then(|mut playback| {
        say!("oxwire: {name}: {}", playback.summary);
        let clipped = match node {
            Some(node) => play(&mut playback, &spi, node),
            None => print(&mut playback, &target),
        }?;
        playback.remark().inspect(|text| say!("oxwire: {text}"));
        Ok(clipped)
    });
    let clipped = match result {
        Err(error) if device::errno(&error).is_some() => return Err(error),
        result => result.with_context(|| format!("cannot play {name}"))?,
    };
    if clipped > 0 {
        say!(
            "oxwire: clipped {} that were out of range",
            count(clipped, "value")
        );
    }
    Ok(())
}

fn open_output(spi: &Spi) -> Result<File> {
    let mut node = spi.open("-stream", File::options().write(true))?;
    let errno = node.write(&[]).err().and_then(|error| error.raw_os_error());
    ensure!(
        errno != Some(libc::EINVAL),
        "{} is an input, not a DAC: read it with `oxwire record`",
        spi.name()
    );
    Ok(node)
}

/// Returns how many values were clipped.
fn play(playback: &mut Playback, spi: &Spi, mut node: File) -> Result<u64> {
    stop::catch_signals()?;
    let rate = playback.rate;
    rate::hold(spi, &node, rate)?;
    let progress = Progress::new(playback.ticks);

    // The first write starts the playing, so it brings half a second in reserve.
    let (mut records, mut played, mut next_write) = (Vec::new(), 0, u64::from(rate / 2 + 1));
    let mut send = |records: &mut Vec<u8>| {
        let result = node.write_all(records).map_err(|error| spi.explain(error));
        records.clear();
        result
    };
    let clipped = playback.play(&mut |values| {
        record::encode(values, &mut records);
        played += 1;
        if played == next_write {
            send(&mut records)?;
            next_write += u64::from(rate / 20 + 1);
            progress.update(played, 0);
        }
        Ok(!stop::requested())
    })?;
    send(&mut records)?;
    node.sync_all().map_err(|error| spi.explain(error))?;
    drop(progress);

    let underruns = match spi.read("samples_lost")?.parse()? {
        0 => "no underrun".into(),
        ticks => format!(
            "{}, at which the output held its value: lower --rate",
            count(ticks, "underrun")
        ),
    };
    say!(
        "oxwire: played {} at {rate} Hz, with {underruns}",
        count(played, "sample")
    );
    ensure!(!stop::requested(), "stopped before its end");
    Ok(clipped)
}

/// Returns how many values were clipped.
fn print(playback: &mut Playback, target: &Target) -> Result<u64> {
    let mut out = BufWriter::new(io::stdout().lock());
    writeln!(out, "time (s),{}", target.names().join(","))?;
    let (rate, mut tick) = (f64::from(playback.rate), 0.0);
    let clipped = playback.play(&mut |values| {
        write!(out, "{:.6}", tick / rate)?;
        values
            .iter()
            .try_for_each(|value| write!(out, ",{value}"))?;
        writeln!(out)?;
        tick += 1.0;
        Ok(true)
    })?;
    out.flush()?;
    Ok(clipped)
}
