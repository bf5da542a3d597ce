// SPDX-License-Identifier: GPL-2.0

//! Lists of transfers, which stay checked and optimised for as long as they do not change.

use super::{
    bounce::Bounces,
    footprint,
    Buffer,
    Client,
    Device,
    Mapping,
    Mode, //
};
use crate::abstractions::bindings;
use core::ptr;
use kernel::{
    alloc::Flags,
    container_of,
    error::to_result,
    prelude::*,
    sync::{
        aref::ARef,
        Arc, //
    },
    types::Opaque, //
};

/// The memory that a transfer sends from or receives into.
#[derive(Clone, Default)]
pub(crate) enum Data {
    /// No memory: zeros are sent, or what is received is dropped.
    #[default]
    None,
    /// At this offset in the [`Buffer`] that the message is run with. Both directions may use the
    /// same bytes.
    Buffer(usize),
    /// At this offset in a mapping.
    Mapped(Arc<Mapping>, usize),
}

impl Data {
    /// Returns the same memory, starting `len` bytes later.
    pub(crate) fn skip(&self, len: usize) -> Self {
        match self {
            Self::None => Self::None,
            Self::Buffer(at) => Self::Buffer(at.saturating_add(len)),
            Self::Mapped(mapping, at) => Self::Mapped(mapping.clone(), at.saturating_add(len)),
        }
    }

    /// Returns the start address, or `EINVAL` if the memory has fewer than `len` bytes from there.
    fn address(&self, len: u32, buffer: *mut [u8]) -> Result<*mut c_void> {
        let (start, size, at) = match self {
            Self::None => return Ok(ptr::null_mut()),
            Self::Buffer(at) => (buffer.cast::<u8>(), buffer.len(), *at),
            Self::Mapped(mapping, at) => (mapping.as_ptr(), mapping.len(), *at),
        };
        match at.checked_add(len as usize) {
            Some(end) if end <= size => Ok(start.wrapping_add(at).cast()),
            _ => Err(EINVAL),
        }
    }
}

impl PartialEq for Data {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::None, Self::None) => true,
            (Self::Buffer(a), Self::Buffer(b)) => a == b,
            (Self::Mapped(a, at), Self::Mapped(b, bt)) => Arc::ptr_eq(a, b) && at == bt,
            _ => false,
        }
    }
}

/// The description of a `struct spi_transfer`. A zero means the device's default.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Transfer {
    /// What to send.
    pub(crate) tx: Data,
    /// Where to put what is received.
    pub(crate) rx: Data,
    /// The length in bytes.
    pub(crate) len: u32,
    /// The fastest clock to use.
    pub(crate) speed_hz: u32,
    /// The word size.
    pub(crate) bits_per_word: u8,
    /// How many wires to send on.
    pub(crate) tx_nbits: u8,
    /// How many wires to receive on.
    pub(crate) rx_nbits: u8,
    /// The wait between words.
    pub(crate) word_delay_us: u8,
    /// The wait after the transfer, before the chip select changes.
    pub(crate) delay_us: u16,
    /// Releases the chip select before the next transfer. On the last one, keeps it asserted.
    pub(crate) cs_change: bool,
    /// How long it stays released, in place of the core's 10 µs.
    pub(crate) cs_change_delay_ns: Option<u16>,
}

impl Transfer {
    fn to_raw(&self, buffer: *mut [u8]) -> Result<bindings::spi_transfer> {
        let delay = |value, unit: u32| bindings::spi_delay {
            value,
            unit: unit as u8,
        };
        let mut raw = bindings::spi_transfer {
            tx_buf: self.tx.address(self.len, buffer)?,
            rx_buf: self.rx.address(self.len, buffer)?,
            len: self.len,
            speed_hz: self.speed_hz,
            bits_per_word: self.bits_per_word,
            delay: delay(self.delay_us, bindings::SPI_DELAY_UNIT_USECS),
            word_delay: delay(self.word_delay_us.into(), bindings::SPI_DELAY_UNIT_USECS),
            ..Default::default()
        };
        if let Some(ns) = self.cs_change_delay_ns {
            raw.cs_change_delay = delay(ns, bindings::SPI_DELAY_UNIT_NSECS);
        }
        raw.set_cs_change(self.cs_change.into());
        raw.set_tx_nbits(self.tx_nbits.into());
        raw.set_rx_nbits(self.rx_nbits.into());
        Ok(raw)
    }
}

/// What a message was optimised for.
struct Prepared {
    dev: ARef<Device>,
    mode: Mode,
    buffer: *mut [u8],
}

/// A `struct spi_message` that can be run again and again.
///
/// The core checks and splits it when it is first run, and again only after a change. Running it
/// allocates nothing here if its transfers, once split for the controller's [`Quirks`], fit its
/// capacity.
///
/// # Invariants
///
/// If `prepared` is set, `raw` is optimised for that device and mode, and lists `raw_transfers`.
/// Those describe `transfers`, and point only into that buffer, into the transfers' mappings and
/// into `bounces`, which is empty between runs.
/// Without a [`BoundGuard`], `prepared` is only set if the controller has no `unoptimize_message`
/// hook. Unoptimising then calls nothing in the controller's driver, which may have been unloaded.
///
/// [`Quirks`]: super::quirks::Quirks
/// [`BoundGuard`]: super::client::BoundGuard
pub(crate) struct Message {
    transfers: KVVec<Transfer>,
    raw_transfers: KVVec<Opaque<bindings::spi_transfer>>,
    raw: Pin<KBox<Opaque<bindings::spi_message>>>,
    prepared: Option<Prepared>,
    /// The last transfer had `cs_change` when the message was last prepared.
    keeps_selected: bool,
    bounces: Bounces,
    flags: Flags,
}

// SAFETY: The C structures belong to no thread, and the core uses them only while they are run.
unsafe impl Send for Message {}

// SAFETY: A `&Message` only gives access to `transfers`, which is `Sync`.
unsafe impl Sync for Message {}

impl Message {
    /// Creates an empty message with room for `capacity` transfers. It grows with `flags` too.
    pub(crate) fn new(capacity: usize, flags: Flags) -> Result<Self> {
        Ok(Self {
            transfers: KVVec::with_capacity(capacity, flags)?,
            raw_transfers: KVVec::with_capacity(capacity, flags)?,
            raw: KBox::pin(Opaque::zeroed(), flags)?,
            prepared: None,
            keeps_selected: false,
            bounces: Bounces::default(),
            flags,
        })
    }

    /// Returns the transfers.
    #[inline]
    pub(crate) fn transfers(&self) -> &[Transfer] {
        &self.transfers
    }

    /// Appends a transfer.
    pub(crate) fn push(&mut self, transfer: Transfer) -> Result {
        self.unprepare();
        Ok(self.transfers.push(transfer, self.flags)?)
    }

    /// Replaces the transfer at `index`, or appends one if there is none. Replacing it with its
    /// equal keeps the message optimised.
    #[inline]
    pub(crate) fn set(&mut self, index: usize, transfer: Transfer) -> Result {
        match self.transfers.get(index) {
            Some(old) if *old == transfer => {}
            Some(_) => {
                self.unprepare();
                self.transfers[index] = transfer;
            }
            None => self.push(transfer)?,
        }
        Ok(())
    }

    /// Keeps only the first `len` transfers.
    #[inline]
    pub(crate) fn truncate(&mut self, len: usize) {
        if len < self.transfers.len() {
            self.unprepare();
            self.transfers.truncate(len);
        }
    }

    /// Returns how many transfers the core was last given, which counts each part of a split one.
    #[inline]
    pub(crate) fn raw_len(&self) -> usize {
        self.raw_transfers.len()
    }

    /// Returns the memory that its lists take.
    pub(crate) fn footprint(&self) -> usize {
        footprint(self.transfers.capacity() * size_of::<Transfer>())
            + footprint(self.raw_transfers.capacity() * size_of::<bindings::spi_transfer>())
    }

    /// Empties the message, and frees its lists if they have room for more than `capacity`.
    pub(crate) fn reset(&mut self, capacity: usize) {
        self.unprepare();
        self.transfers.clear();
        self.raw_transfers.clear();
        if self.transfers.capacity().max(self.raw_transfers.capacity()) > capacity {
            self.transfers = KVVec::new();
            self.raw_transfers = KVVec::new();
        }
    }

    /// Has the core check and optimise the message, unless it has already, and returns it.
    ///
    /// # Safety
    ///
    /// The device must be bound to this driver and in `mode`. After a success, the caller must call
    /// [`Self::finish`] or [`Self::unprepare`] while that is still true, unless the controller is
    /// one of [`super::controller`]: those have no `unoptimize_message`, and need no bounces.
    #[inline(always)]
    pub(super) unsafe fn prepare(
        &mut self,
        client: &Client,
        mode: Mode,
        buffer: &mut Buffer,
    ) -> Result<*mut bindings::spi_message> {
        if self.prepared_for(client, mode, buffer).is_none() {
            // SAFETY: The requirements are the same.
            unsafe { self.optimize(client, mode, ptr::from_mut::<[u8]>(buffer)) }?;
        }
        Ok(self.raw.get())
    }

    /// Returns the message, if [`Self::prepare`] would have nothing to do.
    #[inline(always)]
    pub(super) fn prepared_for(
        &self,
        client: &Client,
        mode: Mode,
        buffer: &mut Buffer,
    ) -> Option<*mut bindings::spi_message> {
        let prepared = self.prepared.as_ref()?;
        let is_same = ptr::eq(&*prepared.dev, client.device())
            && prepared.mode == mode
            && ptr::eq(prepared.buffer, ptr::from_mut::<[u8]>(buffer));
        is_same.then(|| self.raw.get())
    }

    /// # Safety
    ///
    /// As for [`Self::prepare`].
    #[cold]
    unsafe fn optimize(&mut self, client: &Client, mode: Mode, buffer: *mut [u8]) -> Result {
        let dev = client.device();
        self.unprepare();
        // SAFETY: The buffer is borrowed by `prepare`.
        let optimized = unsafe { self.build_raw(client, buffer) }.and_then(|()| {
            // SAFETY: The device is bound, and `build_raw` made a valid message.
            to_result(unsafe { bindings::spi_optimize_message(dev.as_raw(), self.raw.get()) })
        });
        optimized.inspect_err(|_| self.unprepare())?;
        self.keeps_selected = self.transfers.last().is_some_and(|last| last.cs_change);
        // INVARIANT: It was just built and optimised.
        self.prepared = Some(Prepared {
            dev: dev.into(),
            mode,
            buffer,
        });
        Ok(())
    }

    /// Rebuilds the C structures of a message that is not prepared.
    ///
    /// # Safety
    ///
    /// `buffer` must be valid.
    unsafe fn build_raw(&mut self, client: &Client, buffer: *mut [u8]) -> Result {
        self.raw_transfers.clear();
        self.raw_transfers
            .reserve(self.transfers.len(), self.flags)?;
        for transfer in &self.transfers {
            let mut raw = transfer.to_raw(buffer)?;
            if !client.takes_scattered_memory() {
                // SAFETY: `to_raw` has checked that the bytes lie in `buffer` or in a mapping.
                unsafe { self.bounces.replace_vmalloc(&mut raw, self.flags) }?;
            }
            while let Some(part) = client.quirks().split_off(&mut raw) {
                self.raw_transfers.push(Opaque::new(part), self.flags)?;
            }
            self.raw_transfers.push(Opaque::new(raw), self.flags)?;
        }

        let raw = self.raw.get();
        // SAFETY: The core does not know of a message that is not prepared, so it is ours to write.
        // Neither it nor the transfers move before they are rebuilt.
        unsafe {
            raw.write(bindings::spi_message {
                // The core leaves this unset for a controller that defers optimising, yet reads it.
                spi: client.device().as_raw(),
                ..Default::default()
            });
            bindings::oxwire_INIT_LIST_HEAD(&raw mut (*raw).resources);
            bindings::oxwire_INIT_LIST_HEAD(&raw mut (*raw).transfers);
            for transfer in &self.raw_transfers {
                let link = &raw mut (*transfer.get()).transfer_list;
                bindings::oxwire_list_add_tail(link, &raw mut (*raw).transfers);
            }
        }
        Ok(())
    }

    /// Returns whether the message, as last prepared, leaves the chip selected.
    #[inline]
    pub(super) fn keeps_selected(&self) -> bool {
        self.keeps_selected
    }

    /// Returns the real clock of the last transfer that has one, or 0. The message has just run.
    #[inline]
    pub(super) fn effective_speed_hz(&mut self) -> u32 {
        // SAFETY: A message that has run is a valid list, and idle. It is walked rather than
        // `raw_transfers` because the core replaces the transfers that it splits.
        unsafe {
            let head = &raw mut (*self.raw.get()).transfers;
            let mut link = (*head).prev;
            while link != head {
                let transfer = container_of!(link, bindings::spi_transfer, transfer_list);
                if (*transfer).effective_speed_hz != 0 {
                    return (*transfer).effective_speed_hz;
                }
                link = (*link).prev;
            }
        }
        0
    }

    /// Completes a successful run. After a failure, call [`Self::unprepare`] instead, because the
    /// controller may have left error flags in the transfers.
    ///
    /// # Safety
    ///
    /// The buffer that was given to [`Self::prepare`] must have stayed borrowed.
    #[inline(always)]
    pub(super) unsafe fn finish(&mut self, dev: &Device) {
        // SAFETY: The controller is allocated, and this field is fixed when it registers.
        let has_hook = unsafe { (*dev.controller()).unoptimize_message }.is_some();
        if has_hook || !self.bounces.is_empty() {
            // SAFETY: The message is idle and holds its mappings. The caller borrows the buffer.
            unsafe { self.bounces.copy_back() };
            self.unprepare();
        }
    }

    /// Undoes [`Self::prepare`].
    pub(super) fn unprepare(&mut self) {
        if let Some(_prepared) = self.prepared.take() {
            // SAFETY: The message is optimised and idle. `_prepared` keeps its device and controller
            // allocated, and by the type invariant no driver that has gone is called.
            unsafe { bindings::spi_unoptimize_message(self.raw.get()) };
        }
        self.bounces = Bounces::default();
    }
}

impl Drop for Message {
    fn drop(&mut self) {
        self.unprepare();
    }
}
