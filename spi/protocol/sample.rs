// SPDX-License-Identifier: GPL-2.0

//! The messages that take or play one sample. They are built once, and then only run.

use super::{
    register_io::RegisterIo,
    Protocol, //
};
use crate::{
    abstractions::spi::{
        Buffer,
        Data,
        Message,
        ModeFlag,
        Session,
        Transfer, //
    },
    spi::layout::{
        bits::Bits,
        steps::{
            Step,
            Steps, //
        },
        stream::{
            field::Field,
            frame::SampleFrame, //
        }, //
    }, //
};
use kernel::{
    prelude::*,
    time::{
        Delta,
        Instant,
        Monotonic, //
    }, //
};

/// A wait of up to this long would spin. After a frame it only holds up the next message, so the
/// work between the two counts towards it.
const MAX_PAUSE: Delta = Delta::from_micros(10);

/// Frames with no steps between them, as one message.
struct Burst<'a> {
    before: &'a Steps,
    message: Message,
    after: &'a Steps,
    /// What `after` comes to, if it is only a short wait.
    pause: Option<Delta>,
}

/// The start and the length of a wait that has not been waited out. Dropping it does that.
struct Pause(Option<(Instant<Monotonic>, Delta)>);

impl Pause {
    #[inline]
    fn finish(&mut self) {
        if let Some((start, length)) = self.0.take() {
            while start.elapsed() < length {
                core::hint::spin_loop();
            }
        }
    }
}

impl Drop for Pause {
    fn drop(&mut self) {
        self.finish();
    }
}

/// How much of a sample's values is only zeros, or only ones.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Look {
    Live,
    /// The last value is.
    EndsIdle,
    Idle {
        level: bool,
    },
}

/// The latest sample.
///
/// The buffer holds what every frame sends, one after another, and from `replies` on what they
/// receive.
pub(crate) struct Sample<'a> {
    protocol: &'a Protocol,
    frames: &'a [SampleFrame],
    bursts: KVec<Burst<'a>>,
    buffer: Buffer,
    replies: usize,
    /// With the place of its frame's reply in the buffer.
    last_field: Option<(&'a Field, usize)>,
    /// Some frame has bits that [`Self::check`] must look at.
    has_checks: bool,
    /// The last message went without a wait.
    was_atomic: bool,
    pause: Pause,
}

impl<'a> Sample<'a> {
    /// Prepares `frames`. Each of `settings` goes into the commands that are long enough for it.
    pub(crate) fn new(
        protocol: &'a Protocol,
        frames: &'a [SampleFrame],
        settings: impl Iterator<Item = (Bits, u32)> + Clone,
    ) -> Result<Self> {
        let bytes: usize = frames.iter().map(|frame| frame.len).sum();
        let replies = bytes.next_multiple_of(Buffer::ALIGN);
        let mut sample = Self {
            protocol,
            frames,
            bursts: KVec::new(),
            buffer: Buffer::new(2 * replies, GFP_KERNEL_ACCOUNT)?,
            replies,
            last_field: None,
            has_checks: frames.iter().any(|frame| {
                frame.check.is_some() || frame.shows_faults() || frame.overrun.is_some()
            }),
            was_atomic: false,
            pause: Pause(None),
        };

        let mut start = 0;
        for burst in frames.chunk_by(|a, b| a.after.is_empty() && b.before.is_empty()) {
            let mut message = Message::new(burst.len(), GFP_KERNEL_ACCOUNT)?;
            for (index, frame) in burst.iter().enumerate() {
                let command = &mut sample.buffer[start..][..frame.command.len()];
                command.copy_from_slice(&frame.command);
                settings
                    .clone()
                    .for_each(|(bits, code)| bits.set(command, code));
                sample.add_transfers(&mut message, frame, start, index + 1 < burst.len())?;
                if let Some(field) = frame.fields.last() {
                    sample.last_field = Some((field, replies + start));
                }
                start += frame.len;
            }
            let (first, last) = burst.first().zip(burst.last()).ok_or(EINVAL)?;
            let burst = Burst {
                before: &first.before,
                message,
                after: &last.after,
                pause: match *last.after.list {
                    [Step::Wait(time)] if time <= MAX_PAUSE => Some(time),
                    _ => None,
                },
            };
            sample.bursts.push(burst, GFP_KERNEL_ACCOUNT)?;
        }
        Ok(sample)
    }

    /// Adds the `frame` that lies at `start` in the buffer, and releases the chip if `more` follow.
    fn add_transfers(
        &self,
        message: &mut Message,
        frame: &SampleFrame,
        start: usize,
        more: bool,
    ) -> Result {
        let chip = &self.protocol.chip;
        let output = self.protocol.stream()?.output;
        let half_duplex = chip.mode.contains(ModeFlag::ThreeWire) && !output;
        let command_end = match half_duplex || frame.command_delay_us != 0 {
            true => frame.command.len(),
            false => 0,
        };

        for (part, is_command) in [(0..command_end, true), (command_end..frame.len, false)] {
            if part.is_empty() {
                continue;
            }
            let place = |used, at| if used { Data::Buffer(at) } else { Data::None };
            let (sends, receives) = match half_duplex {
                true => (is_command, !is_command),
                false => (true, !output),
            };
            message.push(Transfer {
                tx: place(sends, start + part.start),
                rx: place(receives, self.replies + start + part.start),
                len: part.len() as u32,
                delay_us: if is_command {
                    frame.command_delay_us
                } else {
                    0
                },
                cs_change: more && part.end == frame.len,
                ..chip.transfer()
            })?;
        }
        Ok(())
    }

    /// Waits for the chip, and makes it ready for the frames.
    #[inline(always)]
    fn lock(protocol: &Protocol) -> Result<Session<'_>> {
        let mut session = protocol.chip.lock()?;
        if protocol.may_be_off_bank() {
            RegisterIo::new(protocol)?.select_bank(&mut session, 0)?;
        }
        Ok(session)
    }

    /// Allows [`Self::try_take`] and [`Self::try_play`] until anything else uses the chip, and
    /// returns `true`. That needs a sample of one message, which has last gone without a wait.
    #[inline]
    pub(crate) fn lend(&self) -> bool {
        self.was_atomic
            && matches!(&*self.bursts, [only] if only.before.is_empty() && only.after.is_empty())
            && Self::lock(self.protocol).and_then(Session::lend).is_ok()
    }

    /// Runs the one message in any context. Returns `None` if the chip or the bus is not free.
    #[inline(always)]
    fn try_run(&mut self) -> Option<Result> {
        let message = &mut self.bursts.first_mut()?.message;
        let sent = self.protocol.chip.client.try_run(message, &mut self.buffer);
        sent.map(|sent| sent.then_some(())).transpose()
    }

    /// Runs all frames and their steps. `on_bus` is called just before each attempt to send.
    #[inline]
    fn run(&mut self, mut on_bus: impl FnMut()) -> Result {
        let protocol = self.protocol;
        let mut result = Ok(());
        for burst in &mut self.bursts {
            result = result.and_then(|()| {
                if !burst.before.is_empty() {
                    self.pause.finish();
                    protocol.run(burst.before)?;
                }
                let mut session = Self::lock(protocol)?;
                self.pause.finish();
                on_bus();
                self.was_atomic = session.try_run(&mut burst.message, &mut self.buffer)?;
                if self.was_atomic {
                    return Ok(());
                }
                let mut bus = session.wait_for_bus()?;
                on_bus();
                bus.run(&mut burst.message, &mut self.buffer).map(drop)
            });
            // Even after a failure, since these may switch off what an earlier step switched on.
            match burst.pause {
                Some(length) => self.pause.0 = Some((Instant::now(), length)),
                None => result = result.and(protocol.run(burst.after)),
            }
        }
        result
    }

    /// Waits out what is left of a short wait after the last frame.
    pub(crate) fn finish_pause(&mut self) {
        self.pause.finish();
    }

    /// Takes a new sample, and tells whether the chip overwrote one before it.
    ///
    /// A wrong check gives `EBADMSG`, and a fault that the chip reports gives `EREMOTEIO`.
    #[inline]
    pub(crate) fn take(&mut self, on_bus: impl FnMut()) -> Result<bool> {
        self.run(on_bus)?;
        self.check()
    }

    /// Takes a sample for its effect on the chip. Fails only if the bus does.
    pub(crate) fn discard(&mut self) -> Result {
        self.run(|| ()).or_else(|error| match error {
            EBADMSG | EREMOTEIO => Ok(()),
            error => Err(error),
        })
    }

    /// Does as [`Self::take`] in any context, or returns `None` if the chip or the bus is not free.
    #[inline]
    pub(crate) fn try_take(&mut self) -> Option<Result<bool>> {
        Some(self.try_run()?.and_then(|()| self.check()))
    }

    #[inline(always)]
    fn check(&self) -> Result<bool> {
        if !self.has_checks {
            return Ok(false);
        }
        let mut overrun = false;
        for (frame, sent, received) in self.frames() {
            if let Some(check) = &frame.check {
                check.verify(&sent[..frame.command.len()], received)?;
            }
            self.protocol.check_bits(&frame.expected, received)?;
            if frame.never_zero && received.iter().all(|&byte| byte == 0) {
                self.protocol.log(fmt!("oxwire,never-zero: got only zeros"));
                return Err(EREMOTEIO);
            }
            overrun |= frame.overrun.is_some_and(|bit| bit.get(received) != 0);
        }
        Ok(overrun)
    }

    /// Gives `put` the values of the sample that was taken last.
    #[inline(always)]
    pub(crate) fn decode(&self, mut put: impl FnMut(i64)) {
        let mut rest = self.buffer.get(self.replies..).unwrap_or_default();
        for frame in self.frames {
            let received;
            (received, rest) = rest.split_at_checked(frame.len).unwrap_or_default();
            for field in &frame.fields {
                put(field.value(received));
            }
        }
    }

    /// Sends a sample of `values`, each of which its field holds.
    pub(crate) fn play(&mut self, values: &[i64]) -> Result {
        self.encode(values)?;
        self.run(|| ())
    }

    /// Does as [`Self::play`] in any context, or returns `None` if the chip or the bus is not free.
    pub(crate) fn try_play(&mut self, values: &[i64]) -> Option<Result> {
        self.encode(values)
            .map_or_else(|error| Some(Err(error)), |()| self.try_run())
    }

    fn encode(&mut self, values: &[i64]) -> Result {
        let (mut rest, mut values) = (&mut self.buffer[..], values.iter());
        for frame in self.frames {
            let bytes;
            (bytes, rest) = rest.split_at_mut_checked(frame.len).ok_or(EINVAL)?;
            for (field, &value) in frame.fields.iter().zip(&mut values) {
                field.set(bytes, value);
            }
            if let Some(check) = &frame.check {
                check.seal(bytes);
            }
        }
        Ok(())
    }

    /// Whether the data line has had one level throughout.
    pub(crate) fn is_silent(&self) -> bool {
        let is_all = |byte| (self.frames()).all(|(_, _, got)| got.iter().all(|&got| got == byte));
        is_all(0x00) || is_all(0xff)
    }

    /// Returns how much of the sample is what an idle data line would give.
    #[inline]
    pub(crate) fn look(&self) -> Look {
        let level = self
            .last_field
            .and_then(|(field, start)| field.level(self.buffer.get(start..)?));
        let Some(level) = level else {
            return Look::Live;
        };
        let is_idle = self.frames().all(|(frame, _, received)| {
            (frame.fields.iter()).all(|field| field.level(received) == Some(level))
        });
        match is_idle {
            true => Look::Idle { level },
            false => Look::EndsIdle,
        }
    }

    /// Each frame, with what it sent and what it received.
    #[inline]
    fn frames(&self) -> impl Iterator<Item = (&'a SampleFrame, &[u8], &[u8])> {
        self.frames.iter().scan(0, |start, frame| {
            let bytes = |at: usize| self.buffer.get(at..at + frame.len);
            let (sent, received) = (bytes(*start)?, bytes(self.replies + *start)?);
            *start += frame.len;
            Some((frame, sent, received))
        })
    }
}
