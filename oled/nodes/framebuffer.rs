// SPDX-License-Identifier: GPL-2.0

//! `/dev/fbN`: the picture as a framebuffer, which can be added and removed at any time.
//!
//! Programs and the console draw in the picture's [`ColorCopy`]. Shortly afterwards their changes
//! are drawn on the picture, and the panel's thread sends them.

use crate::abstractions::{
    fb::{
        Operations,
        Pixels,
        Registration, //
    },
    sync::LockKillable,
};
use crate::oled::{
    display::{
        Display,
        UpdateMode, //
    },
    picture::{
        color::{
            text_colors,
            ColorCopy, //
        },
        raster::{
            Rotation,
            Size, //
        },
    },
};
use kernel::{
    device::Device,
    new_mutex,
    prelude::*,
    sync::{
        aref::ARef,
        Arc,
        Mutex, //
    },
    time::Msecs,
    types::ScopeGuard,
};

/// One framebuffer, which lives on while it is open or mapped.
struct Framebuffer {
    display: Arc<Display>,
    pixels: Arc<Pixels>,
}

impl Operations for Framebuffer {
    const NAME: &'static CStr = c"oxwire-oled";

    /// Long enough for a program to finish drawing a frame.
    const DELAY: Msecs = 20;

    fn flush(&self) {
        let drawn = self.display.change(|state| {
            // Once this framebuffer has been removed, the picture has another copy or none.
            let copy = state.color_copy.as_mut();
            let copy = copy.filter(|copy| Arc::ptr_eq(copy.pixels(), &self.pixels))?;
            copy.draw_on(&mut state.screen);
            state.publish();
            Some(())
        });
        if let Ok(Some(())) = drawn {
            // The update logs an error, and there is no caller to return it to.
            let _ = self.display.update_in_thread();
        }
    }

    fn blank(&self, blank: bool) -> Result {
        self.display.change(|state| state.set_blank(blank))?;
        self.display.update_in_thread()
    }

    fn console_colors(colors: [u32; 2]) -> [u32; 2] {
        text_colors(colors)
    }
}

/// The place of a panel's framebuffer, which is empty at first.
#[pin_data]
pub(super) struct FramebufferSlot {
    dev: ARef<Device>,
    pub(super) display: Arc<Display>,
    /// Lock it before the console, and the console before the display.
    #[pin]
    registration: Mutex<Option<Registration<Framebuffer>>>,
}

impl FramebufferSlot {
    pub(super) fn new(dev: &Device, display: &Arc<Display>) -> Result<Arc<Self>> {
        let slot = pin_init!(Self {
            dev: dev.into(),
            display: display.clone(),
            registration <- new_mutex!(None),
        });
        Arc::pin_init(slot, GFP_KERNEL)
    }

    pub(super) fn is_filled(&self) -> bool {
        self.display.inspect(|state| state.color_copy.is_some())
    }

    /// Adds or removes the framebuffer, once what has been drawn on it is on the panel.
    pub(super) fn set_filled(&self, filled: bool) -> Result {
        let mut registration = self.registration.lock_killable()?;
        if filled && registration.is_none() {
            *registration = Some(self.register()?);
        }
        if let Some(registration) = &*registration {
            registration.flush();
        }
        if !filled && registration.take().is_some() {
            self.remove_copy();
        }
        Ok(())
    }

    fn register(&self) -> Result<Registration<Framebuffer>> {
        let size = self.display.inspect(|state| state.screen.size());
        let copy = ColorCopy::new(size)?;
        let pixels = copy.pixels().clone();
        let framebuffer = Framebuffer {
            display: self.display.clone(),
            pixels: pixels.clone(),
        };
        self.display.change(|state| state.add_color_copy(copy))?;
        let unregistered = ScopeGuard::new(|| self.remove_copy());

        let result = Registration::new(&self.dev, pixels, size.width, size.height, framebuffer);
        match result {
            Ok(_) => unregistered.dismiss(),
            Err(error) if error == EOPNOTSUPP => self.display.warn(fmt!(
                "no framebuffer: the kernel needs CONFIG_FB_CORE, CONFIG_FB_DEVICE and \
                 CONFIG_FB_SYSMEM_HELPERS_DEFERRED built in"
            )),
            Err(_) => {}
        }
        result
    }

    fn remove_copy(&self) {
        // A display that has been detached draws nothing, and frees the copy with the picture.
        let _ = self.display.change(|state| state.color_copy = None);
    }

    /// Turns the picture, and with it the framebuffer if there is one.
    pub(super) fn set_rotation(&self, rotation: Rotation) -> Result {
        let registration = self.registration.lock_killable()?;
        if let Some(registration) = &*registration {
            registration.flush();
        }
        let Size { width, height } = self.display.change(|state| {
            state.set_rotation(rotation);
            state.screen.size()
        })?;
        if let Some(registration) = &*registration {
            registration.set_size(width, height)?;
            // The console has drawn itself again.
            registration.flush();
        }
        drop(registration);
        self.display.update(UpdateMode::Blocking)
    }
}
