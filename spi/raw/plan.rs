// SPDX-License-Identifier: GPL-2.0

//! Turns a program's transfers into the controller's, and decides where their bytes are stored.
//!
//! Each transfer that is not in a mapping gets one slot in a buffer, for both directions.

use super::{
    pieces,
    settings::Settings,
    words::{
        self,
        Coding, //
    },
    NodeState, //
};
use crate::abstractions::{
    spi::{
        Access,
        Buffer,
        Data,
        Mapping,
        Message,
        Mode,
        ModeFlag,
        Transfer, //
    },
    uaccess::UserBuffer, //
};
use kernel::{
    fs::File,
    prelude::*, //
};

/// One transfer as a program asks for it.
#[derive(Clone, Copy, Default)]
pub(super) struct Request {
    /// The addresses, valid only for the directions in `params`.
    pub(super) tx: usize,
    pub(super) rx: usize,
    pub(super) params: Params,
}

/// All of a request but its addresses. A zero speed or word size means the file's.
///
/// It has no padding, so that two are compared a word at a time.
#[derive(Clone, Copy, Default, IntoBytes)]
#[repr(C)]
pub(super) struct Params {
    pub(super) len: u32,
    pub(super) speed_hz: u32,
    pub(super) delay_us: u16,
    pub(super) bits: u8,
    pub(super) cs_change: u8,
    pub(super) tx_nbits: u8,
    pub(super) rx_nbits: u8,
    pub(super) word_delay_us: u8,
    /// [`Params::SENDS`] and [`Params::RECEIVES`].
    pub(super) directions: u8,
}

impl Params {
    pub(super) const SENDS: u8 = 1 << 0;
    pub(super) const RECEIVES: u8 = 1 << 1;
}

impl PartialEq for Params {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        let words = |params: &Self| -> [u64; 2] { zerocopy::transmute!(*params) };
        words(self) == words(other)
    }
}

impl Request {
    /// Returns the transfer of a `read()` or a `write()`.
    pub(super) fn simple(directions: u8, buffer: UserBuffer) -> Self {
        Self {
            tx: buffer.address,
            rx: buffer.address,
            params: Params {
                len: buffer.len.try_into().unwrap_or(u32::MAX),
                directions,
                ..Default::default()
            },
        }
    }

    #[inline]
    pub(super) fn tx(&self) -> UserBuffer {
        self.at(self.tx)
    }

    #[inline]
    pub(super) fn rx(&self) -> UserBuffer {
        self.at(self.rx)
    }

    #[inline]
    fn at(&self, address: usize) -> UserBuffer {
        let len = self.params.len as usize;
        UserBuffer { address, len }
    }
}

/// A request, and how its bytes are copied and converted.
#[derive(Clone, Default)]
pub(super) struct PlannedTransfer {
    pub(super) request: Request,
    /// Its slot: the range of the buffer that it uses. It is empty if nothing is copied.
    pub(super) start: usize,
    pub(super) end: usize,
    pub(super) copy_in: bool,
    pub(super) copy_out: bool,
    /// How to convert the slot, if the controller cannot take it as it is.
    pub(super) coding: Option<Coding>,
}

/// The facts about a whole message that sending it needs.
#[derive(Default)]
pub(super) struct Plan {
    /// The sum of the transfers' lengths.
    pub(super) len: u32,
    /// The end of the last slot.
    pub(super) buffer_len: usize,
    /// The mode to put the device in.
    pub(super) mode: Mode,
    /// Some length does not suit its word size. As with spidev, a bad address is reported first.
    pub(super) malformed: bool,
    /// It must go in [`pieces`].
    pub(super) long: bool,
    /// Some transfer is in a mapping.
    pub(super) mapped: bool,
    /// Some transfer's words are converted.
    pub(super) coded: bool,
    /// About how long it takes on the wire.
    pub(super) duration_ns: u32,
}

impl Plan {
    /// Fills in `transfers` and `message` from the requests. Too long a message gives `EMSGSIZE`.
    pub(super) fn new(
        transfers: &mut [PlannedTransfer],
        message: &mut Message,
        shared: &NodeState,
        file: &File,
        settings: &Settings,
    ) -> Result<Self> {
        let chip = &shared.chip;
        let controller = &chip.capabilities;
        let lens = transfers.iter().map(|planned| planned.request.params.len);
        let mut plan = Self {
            len: lens.fold(0, u32::saturating_add),
            mode: settings.device_mode(chip.client.initial_mode(), controller),
            ..Default::default()
        };
        if plan.len > shared.max_message_bytes {
            return Err(EMSGSIZE);
        }

        let mapped_from = shared.quota.has_mappings().then_some(file);
        message.truncate(transfers.len());
        for (index, planned) in transfers.iter_mut().enumerate() {
            let params = planned.request.params;
            let bits = non_zero_or(params.bits, settings.bits);
            let coding = Coding::new(bits, settings.mode, controller);
            let (tx, rx) = plan.place(planned, coding, mapped_from)?;

            let wire_len = coding.wire_len(params.len);
            if wire_len.is_none() && !plan.malformed && bits <= words::MAX_BITS {
                let (len, unit) = (params.len, coding.len_unit());
                shared.warn(fmt!(
                    "{bits}-bit words must fill whole bytes: \
                     the length {len} is not a multiple of {unit}"
                ));
            }
            plan.malformed |= wire_len.is_none();
            // The core skips a transfer that has no buffer, and logs it unless its length is zero.
            let clocked = params.directions != 0 || controller.clocks_without_buffers;
            let transfer = Transfer {
                tx,
                rx,
                len: wire_len.filter(|_| clocked).unwrap_or(0),
                speed_hz: non_zero_or(params.speed_hz, settings.speed_hz)
                    .min(non_zero_or(controller.max_speed_hz, u32::MAX)),
                bits_per_word: coding.wire_bits(),
                tx_nbits: params.tx_nbits,
                rx_nbits: params.rx_nbits,
                word_delay_us: params.word_delay_us,
                delay_us: params.delay_us,
                cs_change: params.cs_change != 0,
                cs_change_delay_ns: settings.cs_change_delay_ns,
            };
            if chip.gapless {
                check_gapless(shared, transfer.len)?;
            }
            message.set(index, transfer)?;
        }
        plan.duration_ns = pieces::total_ns(message.transfers());
        plan.long = pieces::is_long(message.transfers(), plan.duration_ns);
        // With these, each cut would give the chip a pause or an extra clock cycle.
        let resets =
            plan.mode.contains(ModeFlag::Cpol) && chip.client.quirks().resets_clock_polarity;
        if plan.long && (chip.gapless || resets) {
            if plan.len > pieces::MAX_UNCUT_BYTES {
                let cause = if resets { "SPI_CPOL" } else { "oxwire,gapless" };
                shared.warn(fmt!(
                    "with {cause}, this controller needs a long message to have at most {} bytes",
                    pieces::MAX_UNCUT_BYTES
                ));
                return Err(EMSGSIZE);
            }
            plan.long = false;
        }
        Ok(plan)
    }

    /// Chooses the memory for each direction: a mapping of `file` if the bytes lie in one and need
    /// no converting, or else the next slot of the buffer.
    fn place(
        &mut self,
        planned: &mut PlannedTransfer,
        coding: Coding,
        file: Option<&File>,
    ) -> Result<(Data, Data)> {
        let (request, start) = (planned.request, self.buffer_len);
        let mut data = |direction: u8, user: UserBuffer, access| {
            if request.params.directions & direction == 0 {
                return Data::None;
            }
            let usable = coding.is_native() && user.address % coding.word_bytes() == 0;
            let found = file
                .filter(|_| usable)
                .and_then(|file| Mapping::find(file, user, access));
            self.mapped |= found.is_some();
            found.map_or(Data::Buffer(start), |(map, at)| Data::Mapped(map, at))
        };
        let tx = data(Params::SENDS, request.tx(), Access::Read);
        let rx = data(Params::RECEIVES, request.rx(), Access::Write);

        planned.copy_in = matches!(tx, Data::Buffer(_));
        planned.copy_out = matches!(rx, Data::Buffer(_));
        planned.coding = Some(coding).filter(|coding| !coding.is_native());
        self.coded |= planned.coding.is_some();
        let copied = planned.copy_in || planned.copy_out;
        let len = if copied { request.tx().len } else { 0 };
        (planned.start, planned.end) = (start, start.checked_add(len).ok_or(EMSGSIZE)?);
        self.buffer_len = planned
            .end
            .checked_next_multiple_of(Buffer::ALIGN)
            .ok_or(EMSGSIZE)?;
        Ok((tx, rx))
    }
}

/// Fails if the controller would pause within a transfer of `len` bytes.
fn check_gapless(shared: &NodeState, len: u32) -> Result {
    let min = shared.chip.client.quirks().min_gapless_len();
    if (2..min).contains(&len) {
        shared.warn(fmt!(
            "with oxwire,gapless, this controller needs transfers of at least {min} bytes"
        ));
        return Err(EINVAL);
    }
    Ok(())
}

fn non_zero_or<T: Default + PartialEq>(value: T, default: T) -> T {
    if value == T::default() {
        default
    } else {
        value
    }
}
