// SPDX-License-Identifier: GPL-2.0

//! Sequences of steps, each of which is a string such as `"write 0x2d 0x08"` or `"wait 10ms"`.

use super::registers::RegisterMap;
use crate::properties::Properties;
use core::str::SplitAsciiWhitespace;
use kernel::{
    fmt,
    prelude::*,
    str::BStr,
    time::Delta, //
};

/// The only sequence that may have a [`Step::Settings`].
pub(super) const START: &CStr = c"oxwire,start";
pub(super) const WAKE_UP: &CStr = c"oxwire,wake-up";

const MAX_STEPS: usize = 32;
const MAX_WAKE_UP_STEPS: usize = 16;
const MAX_TIME_S: u32 = 10;

/// Some bits of a register, and a value for them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct RegisterBits {
    pub(crate) address: u32,
    pub(crate) mask: u32,
    pub(crate) value: u32,
}

/// What some bits of a register must be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Condition {
    pub(crate) address: u32,
    pub(crate) mask: u32,
    /// `None` stands for any value but 0.
    pub(crate) value: Option<u32>,
}

impl Condition {
    pub(crate) fn holds(self, register: u32) -> bool {
        let found = register & self.mask;
        self.value.map_or(found != 0, |value| found == value)
    }
}

impl From<RegisterBits> for Condition {
    fn from(bits: RegisterBits) -> Self {
        Self {
            address: bits.address,
            mask: bits.mask,
            value: Some(bits.value),
        }
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.value {
            Some(value) => write!(f, "{value:#04x}")?,
            None => f.write_str("a 1")?,
        }
        let (mask, address) = (self.mask, self.address);
        write!(f, " in bits {mask:#04x} of register {address:#04x}")
    }
}

/// A frame of fixed bytes: first those to send, then those to expect.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct FixedFrame {
    bytes: [u8; Self::MAX_LEN],
    sent: usize,
    len: usize,
}

impl FixedFrame {
    const MAX_LEN: usize = 16;

    pub(crate) fn sent(&self) -> &[u8] {
        &self.bytes[..self.sent]
    }

    pub(crate) fn expected(&self) -> &[u8] {
        &self.bytes[self.sent..self.len]
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Step {
    Send(FixedFrame),
    Write {
        address: u32,
        value: u32,
    },
    Update(RegisterBits),
    /// Sets the bits of `value`, unless a bit of `mask` is set.
    Enable(RegisterBits),
    Expect(Condition),
    /// Expects the bits in that register, or in one that is a multiple of this many after it.
    Find(Condition, u32),
    /// Waits for the bits, for at most this long.
    Poll(Condition, Delta),
    Wait(Delta),
    /// Writes the rate and the ranges.
    Settings,
}

impl Step {
    /// Reads one step, or says what is wrong with it.
    fn parse(text: &str) -> Result<Self, &'static str> {
        let mut words = Words(text.split_ascii_whitespace());
        let step = match words.0.next() {
            Some("send") => Self::Send(words.frame()?),
            Some("write") => Self::Write {
                address: words.number()?,
                value: words.number()?,
            },
            Some("update") => Self::Update(words.bits()?),
            Some("enable") => Self::enable([words.number()?, words.number()?, words.number()?])?,
            Some("expect") => Self::Expect(words.condition()?),
            Some("find") => Self::Find(words.condition()?, words.number()?),
            Some("poll") => Self::Poll(words.condition()?, words.time()?),
            Some("wait") => Self::Wait(words.time()?),
            Some("settings") => Self::Settings,
            _ => {
                return Err(
                    "is not send, write, update, enable, expect, find, poll, wait or settings",
                )
            }
        };
        words
            .0
            .next()
            .map_or(Ok(step), |_| Err("has too many words"))
    }

    fn enable([address, mask, value]: [u32; 3]) -> Result<Self, &'static str> {
        let bits = RegisterBits {
            address,
            mask,
            value,
        };
        match mask & value {
            0 => Err("sets no bit of its mask"),
            _ => Ok(Self::Enable(bits)),
        }
    }

    /// The address and the bits that the step may change, if it writes a register.
    pub(super) fn changes(self) -> Option<(u32, u32)> {
        match self {
            Self::Write { address, .. } => Some((address, u32::MAX)),
            Self::Update(bits) => Some((bits.address, bits.mask)),
            Self::Enable(bits) => Some((bits.address, bits.value)),
            _ => None,
        }
    }

    /// Whether the step sends more than a register's read command.
    pub(crate) fn sends(self) -> bool {
        matches!(self, Self::Send(_)) || self.changes().is_some()
    }

    /// Checks that the step can be run as a part of `sequence`.
    fn check(self, sequence: &CStr, registers: Option<&RegisterMap>) -> Result<Self, &'static str> {
        let (address, bits, reads, writes) = match self {
            Self::Settings if sequence != START => return Err("is only for oxwire,start"),
            Self::Find(_, 0) => return Err("has a stride of 0"),
            Self::Send(_) | Self::Wait(_) | Self::Settings => return Ok(self),
            Self::Write { address, value } => (address, value, false, true),
            Self::Update(bits) | Self::Enable(bits) => {
                (bits.address, bits.mask | bits.value, true, true)
            }
            Self::Expect(bits) | Self::Find(bits, _) | Self::Poll(bits, _) => {
                (bits.address, bits.mask, true, false)
            }
        };
        match registers {
            None => Err("needs a registers node"),
            Some(map) if !map.has_bits(address, bits) => Err("names bits that no register has"),
            Some(map) if reads && map.read.is_none() => Err("needs oxwire,read-command"),
            Some(map) if writes && map.write.is_none() => Err("needs oxwire,write-command"),
            Some(_) => Ok(self),
        }
    }
}

/// What a step [sends](Step::sends), as a layout spells it.
impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (verb, bits) = match self {
            Self::Send(frame) => {
                f.write_str("send")?;
                return (frame.sent().iter()).try_for_each(|byte| write!(f, " {byte:#04x}"));
            }
            Self::Write { address, value } => {
                return write!(f, "write {address:#04x} {value:#04x}")
            }
            Self::Update(bits) => ("update", bits),
            Self::Enable(bits) => ("enable", bits),
            _ => return Ok(()),
        };
        let (address, mask, value) = (bits.address, bits.mask, bits.value);
        write!(f, "{verb} {address:#04x} {mask:#04x} {value:#04x}")
    }
}

/// The rest of a step's text.
struct Words<'a>(SplitAsciiWhitespace<'a>);

impl Words<'_> {
    fn number(&mut self) -> Result<u32, &'static str> {
        number(self.0.next().ok_or("has too few numbers")?)
    }

    fn condition(&mut self) -> Result<Condition, &'static str> {
        let (address, mask) = (self.number()?, self.number()?);
        let value = match self.0.next().ok_or("has too few numbers")? {
            "any" if mask != 0 => None,
            word => Some(number(word)?),
        };
        if value.is_some_and(|value| value & !mask != 0) {
            return Err("has a value outside its mask");
        }
        Ok(Condition {
            address,
            mask,
            value,
        })
    }

    fn bits(&mut self) -> Result<RegisterBits, &'static str> {
        let bits = self.condition()?;
        Ok(RegisterBits {
            address: bits.address,
            mask: bits.mask,
            value: bits.value.ok_or("needs a number for its value")?,
        })
    }

    fn time(&mut self) -> Result<Delta, &'static str> {
        let word = self.0.next().unwrap_or_default();
        for (unit, microseconds) in [("us", 1), ("ms", 1000), ("s", 1_000_000)] {
            if let Some(Ok(count)) = word.strip_suffix(unit).map(str::parse::<u32>) {
                return Ok(Delta::from_micros(i64::from(count) * microseconds));
            }
        }
        Err("needs a time such as 50us, 10ms or 2s")
    }

    fn frame(&mut self) -> Result<FixedFrame, &'static str> {
        let mut frame = FixedFrame::default();
        let mut expects = false;
        for word in &mut self.0 {
            if word == "expect" && !expects {
                expects = true;
                continue;
            }
            let byte = number(word)?.try_into().or(Err("has a byte above 0xff"))?;
            *frame.bytes.get_mut(frame.len).ok_or("has over 16 bytes")? = byte;
            frame.len += 1;
            frame.sent += usize::from(!expects);
        }
        if frame.sent == 0 || (expects && frame.len == frame.sent) {
            return Err("has too few bytes");
        }
        Ok(frame)
    }
}

fn number(word: &str) -> Result<u32, &'static str> {
    let number = match word.strip_prefix("0x") {
        Some(digits) => u32::from_str_radix(digits, 16).ok(),
        // Such a number was probably meant as hexadecimal or octal.
        None if word.len() > 1 && word.starts_with('0') => None,
        None => word.parse().ok(),
    };
    number.ok_or("has a word that is no number, such as 12 or 0x0c")
}

/// The steps of one property.
#[derive(Default)]
pub(crate) struct Steps {
    pub(crate) property: &'static CStr,
    pub(crate) list: KVec<Step>,
}

impl Steps {
    pub(super) fn parse(
        node: Properties<'_>,
        property: &'static CStr,
        registers: Option<&RegisterMap>,
    ) -> Result<Self> {
        let (mut list, mut total) = (KVec::new(), Delta::ZERO);
        for text in node.strings(property, MAX_STEPS)? {
            let step = Step::parse(text).and_then(|step| step.check(property, registers));
            let text = BStr::from_bytes(&text.as_bytes()[..text.len().min(80)]);
            let step = step.map_err(|why| node.reject(property, fmt!("step \"{text}\" {why}")))?;
            if let Step::Poll(_, time) | Step::Wait(time) = step {
                total += time;
            }
            if total > Delta::from_secs(MAX_TIME_S.into()) {
                return Err(node.reject(property, fmt!("may take over {MAX_TIME_S} s")));
            }
            list.push(step, GFP_KERNEL)?;
        }
        Ok(Self { property, list })
    }

    /// Reads `start`, with a `settings` step at its end if it has none, and then an `enable` step
    /// for each group of `wake-up`.
    pub(super) fn parse_start(
        node: Properties<'_>,
        registers: Option<&RegisterMap>,
    ) -> Result<Self> {
        let mut steps = Self::parse(node, START, registers)?;
        if !steps.list.contains(&Step::Settings) {
            steps.list.push(Step::Settings, GFP_KERNEL)?;
        }
        for group in node.rows(WAKE_UP, MAX_WAKE_UP_STEPS)?.unwrap_or_default() {
            let step = Step::enable(group).and_then(|step| step.check(START, registers));
            let wrong = |why: &str| node.reject(WAKE_UP, fmt!("for {:#x} {why}", group[0]));
            steps.list.push(step.map_err(wrong)?, GFP_KERNEL)?;
        }
        Ok(steps)
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    /// The time of the `wait` steps together.
    pub(crate) fn waits(&self) -> Delta {
        self.list.iter().fold(Delta::ZERO, |sum, step| match step {
            Step::Wait(time) => sum + *time,
            _ => sum,
        })
    }
}

#[kunit_tests(spi_proto_steps)]
mod tests {
    use super::*;

    #[test]
    fn numbers_and_times_are_read() {
        let bits = RegisterBits {
            address: 0x2d,
            mask: 12,
            value: 0,
        };
        let poll = Step::Poll(bits.into(), Delta::from_millis(50));
        assert_eq!(Step::parse(" poll 0x2D  12 0 50ms"), Ok(poll));
        assert_eq!(
            Step::parse("wait 7us"),
            Ok(Step::Wait(Delta::from_micros(7)))
        );
        assert_eq!(Step::parse("wait 2s"), Ok(Step::Wait(Delta::from_secs(2))));
    }

    #[test]
    fn a_frame_is_split_at_expect() -> Result {
        let Ok(Step::Send(frame)) = Step::parse("send 0x9f 0 expect 0xef 64") else {
            return Err(EINVAL);
        };
        assert_eq!(frame.sent(), [0x9f, 0]);
        assert_eq!(frame.expected(), [0xef, 64]);
        Ok(())
    }

    #[test]
    fn mistakes_are_refused() {
        for text in [
            "",
            "wirte 1 2",
            "write 1",
            "write 1 2 3",
            "write 010 2",
            "write 1 0x100000000",
            "update 1 0x0f 0x10",
            "update 1 0x0f any",
            "expect 1 0 any",
            "enable 1 0x0f 0x10",
            "poll 1 1 1",
            "wait 10",
            "wait 1.5ms",
            "send",
            "send fc",
            "send 256",
            "send 1 expect",
            "send expect 1",
            "send 1 expect 2 expect 3",
            "send 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17",
        ] {
            assert!(Step::parse(text).is_err());
        }
    }
}
