// SPDX-License-Identifier: GPL-2.0

//! OLED panels: how they are built, and what can be seen of them.

wire_enum! {
    /// A panel's controller chip.
    #[derive(Copy)]
    pub enum Controller {
        Ssd1305,
        Ssd1306,
        Ssd1309,
        Sh1106,
        Sh1107,
    }
}

wire_struct! {
    /// A controller and the display that is bonded to it.
    ///
    /// The picture is upright under the commands A1 and C8, with a multiplex ratio of the height;
    /// on the SH1107, under A0 and C0 with a ratio of at least the width.
    #[derive(Copy)]
    pub struct Panel {
        pub controller: Controller,
        pub width: u8,
        pub height: u8,
        /// The RAM column at the left edge of the upright picture. On the SH1107, whose columns are
        /// its COM lines, it is the first of those: 32 calls for D3 60.
        pub first_column: u8,
        /// The argument of DA that suits the display. The SH1107 has no such command.
        pub com_pins: u8,
        /// Whether the display is dark without the internal current reference (AD 30).
        pub needs_internal_reference: bool,
        /// The low bits of the status byte. Bit 6 is set while the display is off.
        pub status_id: u8,
    }
}

impl Panel {
    pub const SSD1306_128X64: Self = Self::new(Controller::Ssd1306, 128, 64, 0, 0x12);
    pub const SSD1306_128X32: Self = Self::new(Controller::Ssd1306, 128, 32, 0, 0x02);
    pub const SSD1306_96X16: Self = Self::new(Controller::Ssd1306, 96, 16, 0, 0x02);
    pub const SSD1306_72X40: Self = Self {
        needs_internal_reference: true,
        ..Self::new(Controller::Ssd1306, 72, 40, 28, 0x12)
    };
    pub const SSD1306_64X48: Self = Self::new(Controller::Ssd1306, 64, 48, 32, 0x12);
    pub const SSD1306_64X32: Self = Self::new(Controller::Ssd1306, 64, 32, 32, 0x12);
    pub const SSD1305_128X32: Self = Self::new(Controller::Ssd1305, 128, 32, 4, 0x12);
    pub const SSD1309_128X64: Self = Self::new(Controller::Ssd1309, 128, 64, 0, 0x12);
    pub const SH1106_128X64: Self = Self::new(Controller::Sh1106, 128, 64, 2, 0x12);
    /// Sold as an SH1106 like any other, but with a display that starts at column 0.
    pub const SH1106_128X64_AT_0: Self = Self {
        first_column: 0,
        ..Self::SH1106_128X64
    };
    pub const SH1107_64X128: Self = Self::new(Controller::Sh1107, 64, 128, 32, 0);
    pub const SH1107_128X128: Self = Self::new(Controller::Sh1107, 128, 128, 0, 0);

    const fn new(
        controller: Controller,
        width: u8,
        height: u8,
        first_column: u8,
        com_pins: u8,
    ) -> Self {
        let status_id = match controller {
            Controller::Ssd1305 | Controller::Ssd1309 => 3,
            Controller::Ssd1306 => 6,
            Controller::Sh1106 => 8,
            Controller::Sh1107 => 7,
        };
        Self {
            controller,
            width,
            height,
            first_column,
            com_pins,
            needs_internal_reference: false,
            status_id,
        }
    }
}

wire_struct! {
    /// A panel at one moment.
    pub struct PanelState {
        pub width: u8,
        pub height: u8,
        /// What an eye sees, in the format of `/dev/oledN`: all zeros unless `lit`.
        pub glass: Vec<u8>,
        /// Whether the display is on and has the supplies that it needs.
        pub lit: bool,
        /// Whether the last of the commands AE and AF was AF.
        pub display_on: bool,
        pub inverted: bool,
        pub contrast: u8,
        /// The argument of D9.
        pub precharge: u8,
        /// The argument of DB, which sets VCOMH.
        pub deselect_level: u8,
        /// How often it has lost power or been reset through its pin.
        pub resets: u32,
        /// How many command bytes it has received that this controller does not have.
        pub unknown_commands: u32,
    }
}

impl PanelState {
    /// Whether the pixel at `x` from the left and `y` from the top is lit.
    pub fn pixel(&self, x: usize, y: usize) -> bool {
        self.glass[y * usize::from(self.width).div_ceil(8) + x / 8] & (0x80 >> (x % 8)) != 0
    }
}
