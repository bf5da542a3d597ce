// SPDX-License-Identifier: GPL-2.0

//! The chips that can sit at a chip select.

use crate::Panel;

wire_enum! {
    /// A kind of SPI chip. In a mode that it lacks, or above its clock limit, data is wrong.
    ///
    /// Signals are raw codes: a sensor's range bits show in its memory, but do not rescale them. An
    /// interrupt output is wired only at [`CS_LIS2DE12`](crate::CS_LIS2DE12).
    pub enum SpiChip {
        /// A wire from MOSI to MISO: any mode, any clock. At chip select 0 it also answers when no
        /// chip is selected.
        Loopback,
        /// An inverter from MOSI to MISO, so that no byte that was sent can pass for one that was
        /// received. Any mode, any clock.
        Inverter,
        /// Answers with noise that depends only on `seed` and on the bytes received since the chip
        /// select: the same traffic always gets the same answer. Any mode, any clock.
        Pattern { seed: u32 },
        /// Answers with `bytes`, round and round, carrying on from one chip select to the next.
        /// Any mode, any clock.
        Script { bytes: Vec<u8> },
        /// Answers each chip-select period with the next of `replies`, round and round, and with
        /// 0xff past a reply's end. Any mode, any clock.
        Replies { replies: Vec<Vec<u8>> },
        /// A panel on 4-wire SPI: modes 0 and 3; 10 MHz for the SSD1306 and SSD1309, and 4 MHz for
        /// the others. It replaces the panel at `address`, [`OLED0`](crate::OLED0) or
        /// [`OLED1`](crate::OLED1), and has that one's GPIOs and its name in calls. With
        /// `dc_expander`, D/C is pin A0 of the first MCP23S17 at that chip select instead.
        Panel { address: u8, panel: Panel, dc_expander: Option<u8> },
        /// ST's accelerometer: modes 0 and 3, 10 MHz. Signals 0 to 2 are X, Y and Z (8 bits), and
        /// start as 5, -10 and 64. Its memory is its 64 registers, and its interrupt output INT1.
        /// It samples at the rate in CTRL_REG1, and not at first.
        Lis2de12,
        /// ST's 16 KiB EEPROM: modes 0 and 3, 20 MHz, pages of 64 bytes, 5 ms for a write. It
        /// starts erased, as 0xff.
        M95128,
        /// The same with 0.5 ms for a write: at25 in Linux 7.3 gives up on a write after 1 ms.
        QuickM95128,
        /// Microchip's 10-bit ADC: modes 0 and 3, 3.6 MHz. Signal N is channel N, and starts as
        /// 100 N + 50.
        Mcp3008,
        /// TI's 16-bit ADC: 2.4 MHz; six clocks before the data in mode 0, five in mode 3. Signal 0
        /// starts as 0xa5c3.
        Ads8320,
        /// Infineon's 8 KiB F-RAM: modes 0 and 3, 20 MHz, no pages and no delay, but every write
        /// needs a write enable. It starts as zeros.
        Fm25cl64b,
        /// NXP's accelerometer: mode 0, 1 MHz. WHO_AM_I, at 0x0d, is 0x6a. Signals 0 to 2 are X, Y
        /// and Z (14 bits), and start as 320, -640 and 4096. Its memory is its registers, and its
        /// interrupt output INT2. It samples while active, at the rate in CTRL_REG1, and takes a new
        /// rate or range only in standby.
        Fxls8471q,
        /// Registers behind one 24-bit word a chip select: a bit that is 1 to read, then
        /// `address_bits` (7 or 15) of address, then the value. Modes 0 and 3, 20 MHz. Its memory
        /// is the values, high byte first, and starts as zeros.
        Word24 { address_bits: u8 },
        /// 128 registers behind checked frames. Modes 0 and 3, 20 MHz. Its memory is the values as
        /// they go on the wire, and starts as zeros.
        Checked { frames: CheckedFrames },
        /// QEMU's model of the Winbond W25X10, a 128 KiB flash. There is only one, which keeps its
        /// contents when it is moved.
        Flash,
        /// Analog's accelerometer: mode 3, 5 MHz. Signals 0 to 2 are X, Y and Z (13 bits, sign
        /// extended to 16), and start as 16, -32 and 256. Its memory is its 64 registers.
        ///
        /// It samples while the measure bit is set, at the rate in BW_RATE. It answers on three
        /// wires only with DATA_FORMAT's SPI bit set, and on four only without. Its interrupt
        /// output is INT1: data ready, watermark and overrun, by INT_ENABLE, INT_MAP and INT_INVERT.
        ///
        /// The FIFO holds 32 samples. When it is full, FIFO mode drops new samples and stream mode
        /// old ones, and the overrun bit is set until the next sample is read. A frame that reads
        /// any of 0x32 to 0x37 takes one sample out. The next is there 5 us later, towards which
        /// the next command byte counts: above 1.6 MHz, a read without a pause repeats a sample.
        Adxl345,
        /// InvenSense's IMU: modes 0 and 3, 1 MHz. WHO_AM_I, at 0x75, is 0x70. Signals 0 to 2 are
        /// the acceleration, 3 to 5 the rotation and 6 the temperature (16 bits), and start as 1000,
        /// -2000, 16384, 131, -262, 393 and 1335. Its memory is its 128 registers.
        ///
        /// It starts awake, at 8 kHz; with DLPF_CFG from 1 to 6 it samples at 1 kHz over
        /// 1 + SMPLRT_DIV. After a reset it is silent for 11 ms. Its interrupt output is INT, for
        /// raw data ready: a pulse of 50 us, or latched, by INT_PIN_CFG. It has no FIFO. The
        /// gyroscope gives half its signal for 70 ms after it is switched on.
        Mpu6500,
        /// InvenSense's IMU: modes 0 and 3, 7 MHz. WHO_AM_I, at 0, is 0xea. Its signals, reset and
        /// interrupt output (INT1) are as for [`Mpu6500`](Self::Mpu6500). Its memory is four banks
        /// of 128 registers; REG_BANK_SEL shows at 0x7f of the first.
        ///
        /// It starts asleep (register 6 is 0x41), with outputs of 0. Each sensor samples at 1125 Hz
        /// over 1 + its divider in bank 2. It has no FIFO and no magnetometer. The gyroscope
        /// settles in 35 ms.
        Icm20948,
        /// ST's IMU: modes 0 and 3, 10 MHz. WHO_AM_I, at 0x0f, is 0x69. Signals 0 to 2 are the
        /// acceleration, 3 to 5 the rotation and 6 the temperature (16 bits), and start as 1000,
        /// -2000, 16384, 131, -262, 393 and 32. Its memory is its 128 registers.
        ///
        /// Each sensor is off until CTRL1_XL or CTRL2_G gives it a rate (code 1 is 12.5 Hz). IF_INC
        /// steps the address, and SIM chooses three wires. Its interrupt output is INT1, for data
        /// ready by INT1_CTRL, until an output's high byte is read. It has no FIFO. The gyroscope's
        /// first two samples have half its signal.
        Lsm6ds3,
        /// Bosch's weather sensor: modes 0 and 3, 10 MHz. Its ID, at 0xd0, is 0x60. Signals 0 to 2
        /// are the pressure, the temperature (20 bits each) and the humidity (16), and start as
        /// 415148, 519888 and 30000: by its calibration, 100.65 kPa, 25.08 degrees and 55 %. Its
        /// memory is 256 bytes, with the registers at the data sheet's addresses from 0x80.
        ///
        /// Reads step, and writes are pairs of an address and a value. It starts asleep, with
        /// outputs of 0x80000 and 0x8000, which a quantity with no oversampling keeps. A measurement
        /// takes its typical time (8 ms at 1x). ctrl_hum counts from the next write of ctrl_meas,
        /// and config cannot be written in normal mode. After a reset it is silent for 2 ms.
        Bme280,
        /// Maxim's thermocouple converter: mode 0, 5 MHz, frames of 32 bits. Signal 0 is the
        /// thermocouple (14 bits) and 1 the cold junction (12), and they start as 401 and 400:
        /// 100.25 and 25 degrees. Signal 2 is the faults (1 open, 2 short to ground, 4 short to
        /// VCC), and starts as 0; any of them sets bit 16.
        ///
        /// It starts with a result, and makes another every 100 ms: a new signal shows only then.
        Max31855,
        /// Maxim's thermocouple converter: modes 0 and 1, 4.3 MHz, frames of 16 bits. Signal 0 is
        /// the temperature (12 bits), and starts as 401: 100.25 degrees. Signal 1 is 1 for an open
        /// thermocouple, and starts as 0.
        ///
        /// It starts with a result. The next takes 220 ms, and every chip select starts it afresh:
        /// whoever reads more often gets the old result for ever.
        Max6675,
        /// Maxim's RTD converter: modes 1 and 3, 5 MHz. Signal 0 is the resistance ratio (15 bits),
        /// and starts as 8382. Signal 1 is fault status bits (such as 0x04, over-voltage), and
        /// starts as 0. Its memory is its 8 registers.
        ///
        /// A conversion takes 52 ms, or 62.5 ms with the 50 Hz filter; automatic ones then follow at
        /// 60 or 50 Hz. It gives half the signal unless the bias had been on for 10 ms when it began,
        /// and 0 if the bias is off when it ends. It adds signal 1 and the thresholds' faults to the
        /// status, which sets the result's lowest bit until it is cleared. Its interrupt output is
        /// DRDY: low from a result until that is read.
        Max31865,
        /// Microchip's 12-bit ADC: modes 0 and 3, 2 MHz. Signal N is channel N of 8, and starts as
        /// 500 N + 100.
        Mcp3208,
        /// Microchip's 12-bit ADC: modes 0 and 3, 1.8 MHz. Signals 0 and 1 are its channels, and
        /// start as 1000 and 3000.
        Mcp3202,
        /// TI's 16-bit ADC: mode 1, 4 MHz. Signals 0 to 3 are AIN0 to AIN3 (signed, whatever the
        /// range), and start as 4000, 8000, 12000 and 16000; a pair gives the difference, clipped.
        /// Signal 4 is the temperature (14 bits), and starts as 800: 25 degrees. Its memory is the
        /// config register and then the result, high bytes first, and starts as 0x058b and 0.
        ///
        /// A frame brings the last finished result. A single conversion takes 1.1 periods of the data
        /// rate, the longest allowed. One that is under way keeps its settings, and ignores a start.
        Ads1118,
        /// TI's 24-bit ADC with a 7.68 MHz crystal: mode 1, 1.92 MHz. Signals 0 to 7 are AIN0 to AIN7
        /// (signed, at a gain of 1), and start as 100000 (N + 1); signal 8 is AINCOM, and starts as 0.
        /// A result is the difference that MUX names, times the gain, clipped. Its memory is its 11
        /// registers; the top half of STATUS is 3.
        ///
        /// Data that is clocked within 6.5 us of RDATA, RDATAC or RREG reads as 0xff, and a command
        /// within 3.1 us of SYNC is ignored. It converts all the time at DRATE, at first 30 kHz; a
        /// conversion that is under way keeps its settings. The first result takes a period and 0.18 ms
        /// after WAKEUP, and three periods and 0.5 ms after RESET or a calibration, during which it
        /// obeys only reads. Its interrupt output is DRDY, which is also bit 0 of STATUS: low from a
        /// result until that is read, with a short high pulse before a result that replaces another.
        Ads1256,
        /// Microchip's 12-bit DAC, with LDAC tied low: modes 0 and 3, 20 MHz. When the chip select
        /// ends it takes the first 16 bits, unless there were fewer or bit 15 is set.
        ///
        /// Its memory is the output in 4096ths of the reference, as two bytes, high first: the code,
        /// doubled at a gain of 2, and 0 while shut down, as at first. For the sequence of updates
        /// take the SPI log, which holds 400,000 of them: `mosi` is the word, and `end_ns` its time.
        Mcp4921,
        /// The same with two outputs, of which bit 15 chooses. Its memory is output A, then B.
        Mcp4922,
        /// ams's angle sensor: mode 1, 10 MHz. A chip select holds 16 bits: even parity, 1 to read,
        /// and an address. The next brings the reply: even parity, the error flag, and the value.
        /// Signals 0 to 2 are the angle (0x3fff), the magnitude (0x3ffe) and the diagnostics (0x3ffd),
        /// of 14 bits, and start as 0x1234, 4000 and 0x0180. The first reply is 0.
        ///
        /// Its memory is two bytes for each address, high first. A frame of another length, an
        /// unknown address or odd parity sets bit 0, 1 or 2 of register 1, and gets a value of 0. The
        /// error flag is set until that register is read; poke `[0, 4]` at 2 to cause it.
        As5048a,
        /// Like the [`As5048a`](Self::As5048a), but a command is 1 to read, the address, and parity
        /// last; and a reply is the value, the error flag, and parity last. Signal 0 is the angle (the
        /// low 10 bits of 0x3fff), and starts as 0x234. Signal 1 is the two alarms (its top bits),
        /// and signal 2 the gain (0x3ff8); they start as 0 and 32.
        ///
        /// Odd parity, a wrong length or an unknown address sets bit 0, 1 or 2 of register 0x335a
        /// (poke `[0, 1]` at 0x66b4), and reading 0x3380 clears it.
        As5050a,
        /// Microchip's 16-bit port expanders on one chip select: one at each hardware address N whose
        /// bit is set in `present`. Modes 0 and 3, 10 MHz. Until its IOCON.HAEN is set, each takes
        /// address 0 for its own; where several answer, a 0 wins.
        ///
        /// Signal N is what drives the pins of chip N, with port A in the low byte, and starts as
        /// 0xa050 + 0x0101 N. The memory has 32 bytes for each N, of which the first 22 are the
        /// registers in the order of IOCON.BANK = 0. There are no interrupts.
        Mcp23s17 { present: u8 },
        /// Winbond's 4 MiB NOR flash, the W25Q32JV: modes 0 and 3, 133 MHz, but 50 MHz for command
        /// 0x03. Its JEDEC ID is ef 40 16. Its memory is the array, which starts erased, and then the
        /// three status registers: poke `[0x1c]` at 0x400000 to protect every block.
        ///
        /// Programming only clears bits, rolls over in a page of 256 bytes, and takes 0.4 ms. Erasing
        /// 4, 32 or 64 KiB takes 45, 120 or 150 ms, the whole chip 10 s, and a status write 10 ms.
        /// Each needs a write enable, and counts as a write for
        /// [`Fault::StuckBusy`](crate::Fault::StuckBusy). In a protected block it is ignored.
        W25q32,
    }
}

wire_struct! {
    /// The frames of [`SpiChip::Checked`]. Each has a chip select to itself, and holds a command
    /// byte (bit 7 to read, then the register's number), the value, and the check. Whoever sends
    /// the value sends the check. The chip drops a write whose check is wrong.
    #[derive(Copy)]
    pub struct CheckedFrames {
        /// The size of a register: 1 to 4.
        pub value_bytes: u8,
        pub check: Check,
        /// Whether the check is of the command byte and the value, or of the value alone.
        pub covers_command: bool,
        /// Whether the check goes low byte first.
        pub little_endian: bool,
    }
}

wire_enum! {
    /// A check of 8, 16 or 32 bits.
    #[derive(Copy)]
    pub enum Check {
        /// A CRC by its catalogue parameters; `reflect` is for both input and output.
        Crc { bits: u8, poly: u32, init: u32, reflect: bool, xor_out: u32 },
        /// The sum of the bytes.
        Sum { bits: u8 },
    }
}

impl Check {
    pub const CRC_8: Self = Self::crc(8, 0x07, 0, false, 0);
    pub const CRC_16_XMODEM: Self = Self::crc(16, 0x1021, 0, false, 0);
    pub const CRC_16_MODBUS: Self = Self::crc(16, 0x8005, 0xffff, true, 0);
    pub const CRC_32: Self = Self::crc(32, 0x04c1_1db7, !0, true, !0);
    pub const CRC_32_MPEG_2: Self = Self::crc(32, 0x04c1_1db7, !0, false, 0);

    const fn crc(bits: u8, poly: u32, init: u32, reflect: bool, xor_out: u32) -> Self {
        Self::Crc {
            bits,
            poly,
            init,
            reflect,
            xor_out,
        }
    }
}
