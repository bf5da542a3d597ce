// SPDX-License-Identifier: GPL-2.0

//! Lets tests apply device tree overlays, for which mainline has no interface.
//!
//! One `write()` of a whole `.dtbo` to `/dev/oxwire-overlay` applies it. Closing the file removes
//! it.

#![deny(unsafe_code)]

#[path = "../.."]
mod product {
    pub(crate) mod abstractions;
}
#[allow(unsafe_code)]
#[path = "oxwire_overlay/overlay.rs"]
mod overlay;

use abstractions::{
    node::{
        Node,
        Operations, //
    },
    uaccess::UserBuffer, //
};
use kernel::{
    fs::{
        file::Offset,
        File, //
    },
    new_mutex,
    prelude::*,
    sync::{
        Arc,
        Mutex, //
    }, //
};
use overlay::Overlay;
use product::abstractions;

module! {
    type: Loader,
    name: "oxwire_overlay",
    authors: ["The Oxwire developers"],
    description: "Applies device tree overlays for tests",
    license: "GPL v2",
}

struct Loader {
    _node: Node<Slot>,
}

impl kernel::Module for Loader {
    fn init(_: &'static ThisModule) -> Result<Self> {
        let _node = Node::new(None, fmt!("oxwire-overlay"), Arc::new((), GFP_KERNEL)?)?;
        Ok(Self { _node })
    }
}

/// An open file, which holds one overlay.
#[pin_data]
struct Slot {
    #[pin]
    overlay: Mutex<Option<Overlay>>,
}

#[vtable]
impl Operations for Slot {
    type Shared = ();

    fn open(_: &Arc<()>, _: &File) -> impl PinInit<Self, Error> {
        try_pin_init!(Self { overlay <- new_mutex!(None) })
    }

    fn write(&self, _: &File, from: UserBuffer, _: &mut Offset) -> Result<usize> {
        let mut dtbo = KVVec::new();
        from.reader().read_all(&mut dtbo, GFP_KERNEL)?;

        let mut overlay = self.overlay.lock();
        if overlay.is_some() {
            return Err(EBUSY);
        }
        *overlay = Some(Overlay::apply(&dtbo)?);
        Ok(dtbo.len())
    }
}
