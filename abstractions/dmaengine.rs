// SPDX-License-Identifier: GPL-2.0

//! DMA channels between memory and a device's 32-bit FIFO register.
//!
//! C header: [`include/linux/dmaengine.h`](srctree/include/linux/dmaengine.h)

mod address;
mod scatter;

use super::{
    bindings,
    completion::Completion,
    io_buffer::{
        Incoming,
        IoBuffer,
        Outgoing, //
    },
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

/// The direction in which a [`Channel`] moves data.
pub(crate) trait Direction {
    /// The direction, for dmaengine.
    const TRANSFER: bindings::dma_transfer_direction;
    /// The direction, for the DMA mapping API.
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

/// Exclusive use of a `struct dma_chan`.
///
/// # Invariants
///
/// `self.0` came from `dma_request_chan()` and has not been released. Its engine stays bound for
/// as long as the device that asked for it.
struct RawChannel(NonNull<bindings::dma_chan>);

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

    fn as_raw(&self) -> *mut bindings::dma_chan {
        self.0.as_ptr()
    }

    /// Returns the device that provides the channel.
    fn engine(&self) -> &Device<Bound> {
        // SAFETY: The engine is bound by the type invariant.
        unsafe { Device::from_raw((*(*self.as_raw()).device).dev) }
    }

    /// Returns the device that buffers are mapped for: the engine, or a part of it.
    fn dma_device(&self) -> &Device<Bound> {
        // SAFETY: The engine is bound by the type invariant, and keeps that device fit for DMA.
        unsafe { Device::from_raw(bindings::oxwire_dmaengine_get_dma_device(self.as_raw())) }
    }

    /// Stops the channel, frees its descriptors, and waits for their callbacks to return.
    fn terminate_sync(&self) -> Result {
        // SAFETY: The channel is ours.
        to_result(unsafe { bindings::oxwire_dmaengine_terminate_sync(self.as_raw()) })
    }
}

impl Drop for RawChannel {
    fn drop(&mut self) {
        // Nothing is running, but the engine may still be freeing the last descriptor.
        let _ = self.terminate_sync();
        // SAFETY: By the type invariant the channel is ours to release.
        unsafe { bindings::dma_release_channel(self.as_raw()) };
    }
}

/// A DMA channel that moves data when a device requests it.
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
        // Refuses an engine that cannot stop: a stalled transfer would never release its memory.
        raw.terminate_sync()?;
        let width = bindings::dma_slave_buswidth_DMA_SLAVE_BUSWIDTH_4_BYTES;
        let mut config = bindings::dma_slave_config {
            direction: D::TRANSFER,
            src_addr: fifo,
            dst_addr: fifo,
            src_addr_width: width,
            dst_addr_width: width,
            ..Default::default()
        };
        // SAFETY: The channel is ours, and `config` is valid for the call.
        to_result(unsafe { bindings::oxwire_dmaengine_slave_config(raw.as_raw(), &mut config) })?;
        // INVARIANT: Nothing has been submitted yet.
        Ok(Self {
            list: ScatterList::new(raw.dma_device(), max_len)?,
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
        buffer: IoBuffer<'_, D>,
        run: impl FnOnce(&mut QueuedTransfer<'_>) -> R,
    ) -> Result<R> {
        let mut mapping = self.list.map(self.raw.dma_device(), buffer)?;
        let (entries, count) = mapping.entries();
        let flags = bindings::dma_ctrl_flags_DMA_PREP_INTERRUPT as c_ulong;
        let channel = self.raw.as_raw();

        // SAFETY: The channel is ours, and `count` entries are mapped for its engine.
        let descriptor = unsafe {
            bindings::oxwire_dmaengine_prep_slave_sg(channel, entries, count, D::TRANSFER, flags)
        };
        if descriptor.is_null() {
            return Err(ENOMEM);
        }
        // Dropped before `mapping`. Unless the transfer has finished by then, that terminates it.
        // dmaengine has no remedy for an engine that fails to stop, so its error is ignored.
        let mut transfer = QueuedTransfer {
            channel: &self.raw,
            done: &self.done,
            finished: false,
        };
        // SAFETY: The descriptor is ours until it is submitted. The memory that it names stays
        // mapped until the channel is idle, and `self.done` outlives the callback.
        to_result(unsafe {
            (*descriptor).callback = Some(done_callback);
            (*descriptor).callback_param = ptr::from_ref(transfer.done).cast_mut().cast();
            bindings::oxwire_dmaengine_submit(descriptor)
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
pub(crate) struct QueuedTransfer<'a> {
    channel: &'a RawChannel,
    done: &'a Completion,
    finished: bool,
}

impl QueuedTransfer<'_> {
    /// Lets the engine move data whenever the device asks for it.
    pub(crate) fn start(&mut self) {
        // SAFETY: The channel is ours.
        unsafe { bindings::oxwire_dma_async_issue_pending(self.channel.as_raw()) };
    }

    /// Waits until all the data has moved, or fails with [`ETIMEDOUT`].
    pub(crate) fn wait(&mut self, timeout: Msecs) -> Result {
        self.done.wait(timeout)?;
        self.finished = true;
        Ok(())
    }
}

impl Drop for QueuedTransfer<'_> {
    fn drop(&mut self) {
        if !self.finished {
            let _ = self.channel.terminate_sync();
            self.done.clear();
        }
    }
}
