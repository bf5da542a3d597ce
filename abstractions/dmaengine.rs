// SPDX-License-Identifier: GPL-2.0

//! DMA channels between memory and a device's 32-bit FIFO register.
//!
//! C header: [`include/linux/dmaengine.h`](srctree/include/linux/dmaengine.h)

mod address;
mod scatter;

use super::{
    bindings,
    buffer::{
        Buffer,
        Incoming,
        Outgoing, //
    },
    completion::Completion,
};
use core::{
    marker::PhantomData,
    ptr::{
        self,
        NonNull, //
    },
};
use kernel::{
    device::{
        Bound,
        Device, //
    },
    dma::DataDirection,
    error::{
        from_err_ptr,
        to_result, //
    },
    platform,
    prelude::*,
    time::Msecs,
};
use scatter::ScatterList;

/// The way that a [`Channel`] moves data.
pub(crate) trait Direction {
    /// Its name in dmaengine.
    const TRANSFER: bindings::dma_transfer_direction;
    /// Its name in the DMA mapping API.
    const MAPPING: DataDirection;
}

impl Direction for Outgoing {
    const TRANSFER: bindings::dma_transfer_direction =
        bindings::dma_transfer_direction_DMA_MEM_TO_DEV;
    const MAPPING: DataDirection = DataDirection::ToDevice;
}

impl Direction for Incoming {
    const TRANSFER: bindings::dma_transfer_direction =
        bindings::dma_transfer_direction_DMA_DEV_TO_MEM;
    const MAPPING: DataDirection = DataDirection::FromDevice;
}

/// Exclusive use of a `struct dma_chan`, with the C header's inline functions.
///
/// # Invariants
///
/// `self.0` came from `dma_request_chan()` and has not been released. Its engine stays bound for
/// as long as the device that asked for it.
struct RawChannel(NonNull<bindings::dma_chan>);

/// Returns the operation `$name` of the engine behind a [`RawChannel`], if it has one.
macro_rules! operation {
    ($channel:expr, $name:ident) => {
        // SAFETY: The engine is bound by the type invariant, and its operations never change.
        unsafe { (*(*$channel.0.as_ptr()).device).$name }
    };
}

impl RawChannel {
    /// The result must be dropped before `dev` is unbound.
    fn request(dev: &Device, name: &CStr) -> Result<Self> {
        let dev = super::raw_device(dev);
        // SAFETY: The device and the string are valid for the call.
        let channel = from_err_ptr(unsafe { bindings::dma_request_chan(dev, name.as_char_ptr()) })?;
        // INVARIANT: The channel has just been requested. That pins only the engine's module, so a
        // link has the driver core unbind `dev` before the engine.
        let channel = NonNull::new(channel).map(Self).ok_or(ENODEV)?;
        let engine = super::raw_device(channel.engine());
        // SAFETY: Both devices are valid.
        let link = unsafe {
            bindings::device_link_add(dev, engine, bindings::C_DL_FLAG_AUTOREMOVE_CONSUMER)
        };
        if link.is_null() {
            return Err(ENOMEM);
        }
        Ok(channel)
    }

    /// Returns the device that accesses memory, and that buffers are therefore mapped for.
    fn engine(&self) -> &Device<Bound> {
        // SAFETY: The engine is bound by the type invariant.
        unsafe { Device::from_raw((*(*self.0.as_ptr()).device).dev) }
    }

    fn configure(&self, config: &mut bindings::dma_slave_config) -> Result {
        let configure = operation!(self, device_config).ok_or(ENOTSUPP)?;
        // SAFETY: The channel is ours, and `config` is valid for the call.
        to_result(unsafe { configure(self.0.as_ptr(), config) })
    }

    fn issue_pending(&self) {
        if let Some(issue) = operation!(self, device_issue_pending) {
            // SAFETY: The channel is ours.
            unsafe { issue(self.0.as_ptr()) };
        }
    }

    /// Stops the channel, frees its descriptors, and waits for their callbacks to return.
    fn terminate_sync(&self) {
        if let Some(terminate) = operation!(self, device_terminate_all) {
            // SAFETY: The channel is ours.
            unsafe { terminate(self.0.as_ptr()) };
        }
        if let Some(synchronize) = operation!(self, device_synchronize) {
            // SAFETY: The channel is ours.
            unsafe { synchronize(self.0.as_ptr()) };
        }
    }
}

impl Drop for RawChannel {
    fn drop(&mut self) {
        // Nothing is running, but the engine may still be freeing the last descriptor.
        self.terminate_sync();
        // SAFETY: By the type invariant the channel is ours to release.
        unsafe { bindings::dma_release_channel(self.0.as_ptr()) };
    }
}

/// A DMA channel that a device paces.
///
/// # Invariants
///
/// Outside [`Channel::with_transfer`] the channel is idle and `done` has no event counted.
pub(crate) struct Channel<'a, D> {
    // Dropped before `raw`, since it holds memory of the engine's.
    list: ScatterList,
    raw: RawChannel,
    // Dropped after `raw`, which waits for the last callback to return.
    done: Pin<KBox<Completion>>,
    _client: PhantomData<(&'a Device<Bound>, D)>,
}

// SAFETY: Neither a channel nor a scatter list is tied to a thread.
unsafe impl<D> Send for Channel<'_, D> {}

impl<'a, D: Direction> Channel<'a, D> {
    /// Takes the channel called `name` in the `dma-names` of `pdev`, for transfers of up to
    /// `max_len` bytes. The FIFO register is at `fifo_offset` in the first region of `pdev`.
    pub(crate) fn request(
        pdev: &'a platform::Device<Bound>,
        name: &CStr,
        fifo_offset: usize,
        max_len: usize,
    ) -> Result<Self> {
        let raw = RawChannel::request(pdev.as_ref(), name)?;
        let fifo = address::of_register(raw.engine(), pdev, fifo_offset)?;
        if operation!(raw, device_terminate_all).is_none() {
            // Memory could never be taken back from a stalled transfer.
            return Err(ENOTSUPP);
        }
        let width = bindings::dma_slave_buswidth_DMA_SLAVE_BUSWIDTH_4_BYTES;
        raw.configure(&mut bindings::dma_slave_config {
            direction: D::TRANSFER,
            src_addr: fifo,
            dst_addr: fifo,
            src_addr_width: width,
            dst_addr_width: width,
            ..Default::default()
        })?;
        // INVARIANT: Nothing has been submitted yet.
        Ok(Self {
            list: ScatterList::new(raw.engine(), max_len)?,
            done: KBox::pin_init(Completion::new(), GFP_KERNEL)?,
            raw,
            _client: PhantomData,
        })
    }

    /// Maps `buffer`, queues a transfer of it, and lets `run` start and await that. Afterwards the
    /// transfer is stopped, if need be, and the buffer unmapped.
    ///
    /// On failure, `run` was not called.
    pub(crate) fn with_transfer<R>(
        &mut self,
        buffer: Buffer<'_, D>,
        run: impl FnOnce(&mut Transfer<'_>) -> R,
    ) -> Result<R> {
        let prepare = operation!(self.raw, device_prep_slave_sg).ok_or(ENOTSUPP)?;
        let mut mapping = self.list.map(self.raw.engine(), buffer)?;
        let (entries, count) = mapping.entries();
        let flags = bindings::dma_ctrl_flags_DMA_PREP_INTERRUPT as c_ulong;
        let channel = self.raw.0.as_ptr();

        // SAFETY: The channel is ours, and `count` entries are mapped for its engine.
        let descriptor =
            unsafe { prepare(channel, entries, count, D::TRANSFER, flags, ptr::null_mut()) };
        if descriptor.is_null() {
            return Err(ENOMEM);
        }
        // INVARIANT: This is dropped before `mapping`, and leaves the channel idle.
        let mut transfer = Transfer {
            channel: &self.raw,
            done: &self.done,
            finished: false,
        };
        // SAFETY: The descriptor is ours until it is submitted. The memory that it names stays
        // mapped until the channel is idle, and `self.done` outlives the callback.
        to_result(unsafe {
            (*descriptor).callback = Some(done_callback);
            (*descriptor).callback_param = ptr::from_ref(transfer.done).cast_mut().cast();
            (*descriptor).tx_submit.ok_or(ENOTSUPP)?(descriptor)
        })?;
        Ok(run(&mut transfer))
    }
}

/// # Safety
///
/// `done` must point to a live [`Completion`].
unsafe extern "C" fn done_callback(done: *mut c_void) {
    // SAFETY: The caller guarantees this.
    unsafe { &*done.cast::<Completion>() }.complete();
}

/// The transfer that [`Channel::with_transfer`] has queued.
pub(crate) struct Transfer<'a> {
    channel: &'a RawChannel,
    done: &'a Completion,
    finished: bool,
}

impl Transfer<'_> {
    /// Lets the engine move data whenever the device asks for it.
    pub(crate) fn start(&mut self) {
        self.channel.issue_pending();
    }

    /// Waits until all the data has moved, or fails with [`ETIMEDOUT`].
    pub(crate) fn wait(&mut self, timeout: Msecs) -> Result {
        self.done.wait(timeout)?;
        self.finished = true;
        Ok(())
    }
}

impl Drop for Transfer<'_> {
    fn drop(&mut self) {
        if !self.finished {
            self.channel.terminate_sync();
            self.done.clear();
        }
    }
}
