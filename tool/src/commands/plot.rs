// SPDX-License-Identifier: GPL-2.0

//! `oxwire plot`: samples as a plot.

use crate::{
    chart::{
        envelope::Envelope,
        screen::{
            self,
            Screen, //
        },
        svg,
        text,
        Chart, //
    },
    export::output::{
        Destination,
        Output, //
    },
    progress::Progress,
    source::{
        args::{
            self,
            parse_time, //
        },
        Source, //
    },
    stream::{
        field::Field,
        sink::{
            Sample,
            Sink,
            Tally, //
        },
        timeline::Gap, //
    }, //
};
use anyhow::{
    ensure,
    Result, //
};
use std::{
    io::{
        self,
        Write, //
    },
    os::unix::fs::FileTypeExt,
    path::{
        Path,
        PathBuf, //
    },
    time::{
        Duration,
        Instant, //
    }, //
};

/// Plot a chip's samples, live in the terminal or as SVG, or plot a recording
///
/// Fields of different units get an axis each. Lost samples break the lines, and are marked with !
/// on the time axis, or shaded. A plot of a device that is not live, and has no limit, covers one
/// window.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  oxwire plot spi0.1
  oxwire plot spi0.3 --fields ch0,ch1 --duration 2 -o plot.svg
  oxwire plot log.csv -o log.svg
  ssh pi cat /dev/spi_proto0.1-stream | oxwire plot -")]
pub struct Args {
    #[command(flatten)]
    source: args::Args,
    /// An .svg file [default: the terminal]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The time that a live plot shows
    #[arg(short, long, value_name = "TIME", default_value = "5s", value_parser = parse_time)]
    window: Duration,
    /// Draw with ASCII marks, for a font with no Braille dots
    #[arg(long)]
    ascii: bool,
}

pub fn run(mut args: Args) -> Result<()> {
    let is_svg = |path: &Path| {
        path.extension()
            .is_none_or(|extension| extension.eq_ignore_ascii_case("svg"))
    };
    ensure!(
        args.output.as_deref().is_none_or(is_svg),
        "a plot is saved as SVG: end the name in .svg"
    );
    let is_device = args.source.is_device()?;
    let can_be_live = args.output.is_none() && screen::is_present();
    let limit = args.source.duration;
    if is_device && !can_be_live && limit.is_none() && args.source.samples.is_none() {
        say!(
            "oxwire: sampling for {:?}; --duration or --samples changes that",
            args.window
        );
        args.source.duration = Some(args.window);
    }

    let input = args.source.file()?;
    let path = args
        .output
        .as_deref()
        .filter(|path| path.as_os_str() != "-");
    let mut destination = Destination {
        path,
        is_text: path.is_none(),
        is_live: false,
        keep: false,
    };
    // A long run must not end in finding out that this fails. The reader of a pipe would see an end.
    if path.is_some_and(|path| !path.metadata().is_ok_and(|file| file.file_type().is_fifo())) {
        Output::create(destination, input.as_ref())?;
    }

    let mut source = Source::open(&args.source, false)?;
    let is_live = can_be_live && input.is_none();
    let is_endless = limit.is_none() && args.source.samples.is_none();
    let mut plot = Plot {
        title: source.title.clone(),
        fields: source.fields.clone(),
        whole: (!is_live || !is_endless).then(|| Envelope::new(None)),
        latest: Envelope::new(Some(
            limit.map_or(args.window, |limit| limit.min(args.window)),
        )),
        screen: is_live.then(Screen::take).transpose()?,
        ascii: args.ascii,
        next_frame: Instant::now(),
    };
    let progress = if is_live {
        Progress::hidden()
    } else {
        source.progress()
    };
    let outcome = source.run(&mut plot, progress);
    plot.screen = None;
    let (tally, _) = source.close(&mut plot);

    // What has come is shown even if the run has ended in an error.
    let envelope = plot.whole.as_ref().unwrap_or(&plot.latest);
    let chart = Chart::new(&plot.title, &plot.fields, envelope);
    if args.output.is_some() {
        let picture = svg::draw(&chart, &tally.to_string())?;
        destination.keep = outcome.is_err();
        let mut output = Output::create(destination, input.as_ref())?;
        output.pending = picture.into_bytes();
        output.end_row().and_then(|()| output.flush())?;
        output.close(outcome.is_err() && input.is_some())?;
    } else {
        let mut style = screen::style(args.ascii);
        // The shell's prompt needs a row.
        style.rows = style.rows.saturating_sub(1).max(text::fewest_rows(&chart));
        writeln!(
            io::stdout(),
            "{}",
            text::draw(&chart, &tally.to_string(), style).join("\n")
        )?;
    }
    match path {
        Some(path) if outcome.is_ok() || input.is_none() => {
            say!("oxwire: {} has {tally}", path.display())
        }
        None if tally.gaps > 0 && !can_be_live => say!("oxwire: {tally}"),
        _ => {}
    }
    outcome
}

struct Plot {
    title: String,
    fields: Vec<Field>,
    /// All samples, unless the run is live and has no limit.
    whole: Option<Envelope>,
    /// Those that the screen shows.
    latest: Envelope,
    screen: Option<Screen>,
    ascii: bool,
    next_frame: Instant,
}

impl Sink for Plot {
    fn take(&mut self, sample: &Sample) -> Result<()> {
        if self.screen.is_some() {
            self.latest.take(sample)?;
        }
        self.whole
            .as_mut()
            .map_or(Ok(()), |whole| whole.take(sample))
    }

    fn end_in(&mut self, gap: Gap) -> Result<()> {
        self.latest.end_in(gap)?;
        self.whole
            .as_mut()
            .map_or(Ok(()), |whole| whole.end_in(gap))
    }

    fn refresh(&mut self, tally: &Tally) -> Result<()> {
        let start = Instant::now();
        let Some(screen) = self.screen.as_ref().filter(|_| start >= self.next_frame) else {
            return Ok(());
        };
        let chart = Chart::new(&self.title, &self.fields, &self.latest);
        let status = tally
            .fault
            .clone()
            .unwrap_or_else(|| format!("{tally}; Ctrl-C ends"));
        screen.show(&text::draw(&chart, &status, screen::style(self.ascii)))?;
        // A slow terminal or CPU gets fewer frames, and leaves half of the time for the samples.
        self.next_frame = Instant::now() + start.elapsed();
        Ok(())
    }
}
