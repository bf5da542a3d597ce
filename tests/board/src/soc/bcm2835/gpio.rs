// SPDX-License-Identifier: GPL-2.0

//! The GPIO block: functions, levels, pulls, and edge and level detection. A set of pins is a mask.

pub(crate) const OFFSET: u32 = 0x20_0000;
pub(crate) const PINS: u8 = 54;
const ALL_PINS: u64 = (1 << PINS) - 1;

/// Each interrupt line, and the pins behind it.
const IRQS: [(u32, u64); 4] = [
    (49, 0x0fff_ffff),
    (50, 0x3fff_f000_0000),
    (51, 0xff << 46),
    (52, ALL_PINS),
];

pub(crate) const GPFSEL0: u32 = 0x00;
const GPFSEL5: u32 = 0x14;
const GPPUD: u32 = 0x94;
// The rest are pairs of words, with a bit for each pin.
pub(crate) const GPSET: u32 = 0x1c;
pub(crate) const GPCLR: u32 = 0x28;
const GPLEV: u32 = 0x34;
pub(crate) const GPEDS: u32 = 0x40;
pub(crate) const GPREN: u32 = 0x4c;
const GPFEN: u32 = 0x58;
pub(crate) const GPHEN: u32 = 0x64;
const GPLEN: u32 = 0x70;
const GPAREN: u32 = 0x7c;
const GPAFEN: u32 = 0x88;
const GPPUDCLK: u32 = 0x98;
const DETECTORS: [u32; 6] = [GPREN, GPFEN, GPHEN, GPLEN, GPAREN, GPAFEN];

const PINS_A_FUNCTION_WORD: u8 = 10;
pub(crate) const FUNCTION_OUTPUT: u32 = 1;
pub(crate) const FUNCTION_ALT0: u32 = 4;
const PULL_UP: u32 = 2;
/// At reset, GPIOs 0 to 8 are pulled up and the rest of the header down.
const PULLED_UP_AT_RESET: u64 = 0x1ff;

/// Pins that something drives, and their levels.
#[derive(Clone, Copy, Default)]
pub(crate) struct Drive {
    pins: u64,
    high: u64,
}

impl Drive {
    pub(crate) fn set(&mut self, pin: u8, level: Option<bool>) {
        let put = |mask: u64, bit: bool| mask & !(1 << pin) | (u64::from(bit) << pin);
        self.pins = put(self.pins, level.is_some());
        self.high = put(self.high, level == Some(true));
    }

    pub(crate) fn get(self, pin: u8) -> Option<bool> {
        ((self.pins >> pin) & 1 != 0).then_some((self.high >> pin) & 1 != 0)
    }

    /// Both drives, with this one winning where they meet.
    pub(crate) fn over(self, weaker: Self) -> Self {
        Self {
            pins: self.pins | weaker.pins,
            high: self.high | weaker.high & !self.pins,
        }
    }
}

#[derive(Default)]
pub(crate) struct Gpio {
    functions: [u32; 6],
    outputs: u64,
    latch: u64,
    pull: u32,
    pulled_up: u64,
    levels: u64,
    events: u64,
    /// In the order of [`DETECTORS`].
    detectors: [u64; 6],
}

/// The pair of words that `offset` is in, and the first pin of its word.
fn pair(offset: u32) -> Option<(u32, u32)> {
    let mut pairs = [GPSET, GPCLR, GPLEV, GPEDS, GPPUDCLK]
        .into_iter()
        .chain(DETECTORS);
    let base = pairs.find(|&base| (base..base + 8).contains(&offset))?;
    Some((base, (offset - base) * 8))
}

impl Gpio {
    pub(crate) fn new() -> Self {
        Self {
            pulled_up: PULLED_UP_AT_RESET,
            ..Self::default()
        }
    }

    pub(crate) fn read(&mut self, offset: u32) -> u32 {
        match (offset, pair(offset)) {
            (GPFSEL0..=GPFSEL5, _) => self.functions[offset as usize / 4],
            (GPPUD, _) => self.pull,
            (_, Some((GPLEV, first))) => (self.levels >> first) as u32,
            (_, Some((GPEDS, first))) => (self.events >> first) as u32,
            (_, Some((base, first))) => self
                .detector(base)
                .map_or(0, |pins| (*pins >> first) as u32),
            _ => 0,
        }
    }

    pub(crate) fn write(&mut self, offset: u32, value: u32) {
        match (offset, pair(offset)) {
            (GPFSEL0..=GPFSEL5, _) => {
                self.functions[offset as usize / 4] = value;
                let outputs = (0..PINS).filter(|&pin| self.function(pin) == FUNCTION_OUTPUT);
                self.outputs = outputs.fold(0, |pins, pin| pins | (1 << pin));
            }
            (GPPUD, _) => self.pull = value,
            (_, Some((base, first))) => {
                self.write_pair(
                    base,
                    (u64::from(value) << first) & ALL_PINS,
                    0xffff_ffff << first,
                );
            }
            _ => {}
        }
    }

    /// Writes ones for `pins`, and zeros for the others in `word`.
    fn write_pair(&mut self, base: u32, pins: u64, word: u64) {
        match base {
            GPSET => self.latch |= pins,
            GPCLR => self.latch &= !pins,
            GPEDS => self.events &= !pins,
            GPPUDCLK if self.pull == PULL_UP => self.pulled_up |= pins,
            GPPUDCLK => self.pulled_up &= !pins,
            _ => {
                if let Some(detector) = self.detector(base) {
                    *detector = *detector & !word | pins;
                }
            }
        }
    }

    fn detector(&mut self, base: u32) -> Option<&mut u64> {
        DETECTORS
            .iter()
            .position(|&detector| detector == base)
            .map(|at| &mut self.detectors[at])
    }

    pub(crate) fn function(&self, pin: u8) -> u32 {
        let word = self.functions[usize::from(pin / PINS_A_FUNCTION_WORD)];
        (word >> (pin % PINS_A_FUNCTION_WORD * 3)) & 7
    }

    /// The pins that are outputs.
    pub(crate) fn drive(&self) -> Drive {
        Drive {
            pins: self.outputs,
            high: self.latch & self.outputs,
        }
    }

    /// Takes everything that drives the pins, and looks for events.
    pub(crate) fn sense(&mut self, drive: Drive) {
        let levels = drive.high | self.pulled_up & !drive.pins;
        let (rose, fell) = (levels & !self.levels, !levels & self.levels);
        let [rising, falling, high, low, async_rising, async_falling] = self.detectors;
        self.events |= rose & (rising | async_rising) | fell & (falling | async_falling);
        self.events |= levels & high | !levels & low;
        self.levels = levels;
    }

    pub(crate) fn level(&self, pin: u8) -> bool {
        (self.levels >> pin) & 1 != 0
    }

    /// The interrupt lines that are high, as a mask.
    pub(crate) fn irqs(&self) -> u64 {
        let raised = IRQS.iter().filter(|(_, pins)| self.events & pins != 0);
        raised.fold(0, |lines, (line, _)| lines | (1 << line))
    }
}
