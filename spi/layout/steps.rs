// SPDX-License-Identifier: GPL-2.0

//! Sequences of steps, each of which is a string such as `"write 0x2d 0x08"` or `"wait 10ms"`.

use super::registers::RegisterMap;
use crate::properties::Properties;
use core::str::SplitAsciiWhitespace;
use kernel::{
    prelude::*,
    str::BStr,
    time::Delta, //
};

/// The only sequence that may have a [`Step::Settings`].
pub(super) const START: &CStr = c"oxwire,start";

const MAX_STEPS: usize = 32;
const MAX_TIME_S: u32 = 10;

/// Some bits of a register, and a value for them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct RegisterBits {
    pub(crate) address: u32,
    pub(crate) mask: u32,
    pub(crate) value: u32,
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
    Expect(RegisterBits),
    /// Waits for the bits, for at most this long.
    Poll(RegisterBits, Delta),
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
            Some("expect") => Self::Expect(words.bits()?),
            Some("poll") => Self::Poll(words.bits()?, words.time()?),
            Some("wait") => Self::Wait(words.time()?),
            Some("settings") => Self::Settings,
            _ => return Err("is not send, write, update, expect, poll, wait or settings"),
        };
        words
            .0
            .next()
            .map_or(Ok(step), |_| Err("has too many words"))
    }

    /// Checks that the step can be run as a part of `sequence`.
    fn check(self, sequence: &CStr, registers: Option<&RegisterMap>) -> Result<Self, &'static str> {
        let (address, bits, reads, writes) = match self {
            Self::Settings if sequence != START => return Err("is only for oxwire,start"),
            Self::Send(_) | Self::Wait(_) | Self::Settings => return Ok(self),
            Self::Write { address, value } => (address, value, false, true),
            Self::Update(bits) => (bits.address, bits.mask, true, true),
            Self::Expect(bits) | Self::Poll(bits, _) => (bits.address, bits.mask, true, false),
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

/// The rest of a step's text.
struct Words<'a>(SplitAsciiWhitespace<'a>);

impl Words<'_> {
    fn number(&mut self) -> Result<u32, &'static str> {
        number(self.0.next().ok_or("has too few numbers")?)
    }

    fn bits(&mut self) -> Result<RegisterBits, &'static str> {
        let (address, mask, value) = (self.number()?, self.number()?, self.number()?);
        if value & !mask != 0 {
            return Err("has a value outside its mask");
        }
        Ok(RegisterBits {
            address,
            mask,
            value,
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
        let poll = Step::Poll(bits, Delta::from_millis(50));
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
