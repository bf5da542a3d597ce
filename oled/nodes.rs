// SPDX-License-Identifier: GPL-2.0

//! The files through which userspace draws on a panel and changes its settings.

mod attributes;
mod frame;
mod framebuffer;
mod text;

use super::display::Display;
use crate::abstractions::{
    node::Node,
    sysfs, //
};
use framebuffer::FramebufferSlot;
use kernel::{
    device,
    prelude::*,
    sync::Arc, //
};

/// Dropping this removes the files.
pub(crate) struct PanelNodes {
    _text: Option<Node<text::TextFile>>,
    _frame: Node<frame::FrameFile>,
    /// These own the framebuffer, which goes with them.
    _framebuffer: sysfs::Files<FramebufferSlot>,
    _attributes: sysfs::Files<Display>,
}

impl PanelNodes {
    /// Creates the files of panel number `n`.
    pub(crate) fn new(dev: &device::Device, n: u32, display: &Arc<Display>) -> Result<Self> {
        let has_font = display.inspect(|state| state.console.is_some());
        let text = || Node::new(Some(dev), fmt!("oled{n}-text"), display.clone());
        let (files, class) = (attributes::ATTRIBUTES, kernel::static_lock_class!());
        Ok(Self {
            _attributes: sysfs::Files::new(dev, fmt!(""), files, display.clone(), class)?,
            _framebuffer: framebuffer_files(dev, display)?,
            _frame: Node::new(Some(dev), fmt!("oled{n}"), display.clone())?,
            _text: has_font.then(text).transpose()?,
        })
    }
}

/// Creates the files that control the framebuffer, and the framebuffer if it is wanted at once.
fn framebuffer_files(
    dev: &device::Device,
    display: &Arc<Display>,
) -> Result<sysfs::Files<FramebufferSlot>> {
    let slot = FramebufferSlot::new(dev, display)?;
    match slot.set_filled(display.inspect(|state| state.settings.framebuffer)) {
        // The log says what the kernel lacks, and the other nodes work without it.
        Err(error) if error == EOPNOTSUPP => {}
        result => result?,
    }
    let (files, class) = (
        attributes::FRAMEBUFFER_ATTRIBUTES,
        kernel::static_lock_class!(),
    );
    sysfs::Files::new(dev, fmt!(""), files, slot, class)
}
