// SPDX-License-Identifier: GPL-2.0

//! A bound device: its nodes, and the `layout` file in sysfs that replaces them.

use super::{
    chip::Chip,
    layout::{
        file::{
            self,
            LayoutFile,
            SPEED, //
        },
        Layout,
        GAPLESS, //
    },
    protocol::Protocol,
    raw::{
        self,
        RawFile, //
    },
    reference::Reference,
    regs::RegistersNode,
    stream::{
        Stream,
        StreamNode, //
    }, //
};
use crate::{
    abstractions::{
        node::Node,
        sync::LockKillable,
        sysfs::{
            Attribute,
            Files, //
        }, //
    },
    properties::{
        self,
        Properties, //
    }, //
};
use kernel::{
    new_mutex,
    prelude::*,
    static_lock_class,
    sync::{
        Arc,
        Mutex, //
    }, //
};

const ATTRIBUTES: &[Attribute<Binding>] = &[Attribute {
    name: c"layout",
    show: |binding, out| {
        let current = binding.current.lock_killable()?;
        Ok(out.write_str(current.protocol.layout.name())?)
    },
    store: Some(Binding::replace_layout),
}];

/// The clock of a chip for which nobody has stated one. Nearly every chip takes it.
const CAUTIOUS_SPEED_HZ: u32 = 1_000_000;

/// A layout, and the nodes that it gives.
struct AttachedLayout {
    /// Present once it is published.
    nodes: Option<(Option<RegistersNode>, Option<StreamNode>)>,
    protocol: Arc<Protocol>,
    stream: Option<Arc<Stream>>,
}

impl AttachedLayout {
    /// Checks the `layout` that was read from `root` against `chip`.
    fn new(mut chip: Chip, root: Properties<'_>, layout: Layout) -> Result<Self> {
        if layout.describes_chip() && !chip.is_speed_stated {
            let cautious = CAUTIOUS_SPEED_HZ.max(chip.capabilities.min_speed_hz);
            chip.speed_hz = chip.speed_hz.min(cautious);
        }
        let protocol = Protocol::new(chip, layout)?;
        Ok(Self {
            nodes: None,
            stream: Stream::new(root, &protocol)?,
            protocol,
        })
    }

    /// Reads the layout in the device tree, and adds to `chip` what that says of it.
    #[inline(never)]
    fn of_device_tree(chip: &mut Chip) -> Result<(Self, Arc<Reference>)> {
        let tree = properties::TreeNode::of(chip.device(), super::COMPATIBLE)?;
        let has = |name| Properties::new(chip.device(), &tree).has(name);
        (chip.gapless, chip.is_speed_stated) = (has(GAPLESS), has(SPEED) && !tree.is_foreign);
        let root = Properties::new(chip.device(), &tree);
        if chip.gapless && !chip.capabilities.is_in_rust {
            dev_warn!(
                chip.device(),
                "{}: this controller's driver ignores it\n",
                GAPLESS
            );
        }
        let attachment = Self::new(chip.clone(), root, Layout::parse(root)?)?;
        let reference = Reference::new(chip.device(), root, &attachment.protocol.layout)?;
        Ok((attachment, reference))
    }

    /// Reads the layout called `name`, for a device that the device tree describes as `chip`.
    fn load(chip: &Chip, name: &str) -> Result<Self> {
        if name == Layout::NONE {
            return Ok(Self {
                nodes: None,
                protocol: Protocol::new(chip.clone(), Layout::default())?,
                stream: None,
            });
        }
        let tree = file::load(chip.device(), name)?;
        let root = Properties::new(chip.device(), &tree);
        let file = LayoutFile::parse(root, name, chip.mode)?;

        let (min, max) = (
            chip.capabilities.min_speed_hz,
            chip.capabilities.max_speed_hz,
        );
        let speed_hz = match file.speed_hz {
            None => chip.speed_hz,
            Some(hz) if hz < min => {
                return Err(root.reject(SPEED, fmt!("is below the controller's {min}")))
            }
            Some(hz) if max != 0 => hz.min(max),
            Some(hz) => hz,
        };
        let chip = Chip {
            mode: file.mode,
            speed_hz,
            is_speed_stated: chip.is_speed_stated || file.speed_hz.is_some(),
            ..chip.clone()
        };
        Self::new(chip, root, file.layout)
    }

    fn publish(&mut self, reference: &Arc<Reference>) -> Result {
        let regs = RegistersNode::new(&self.protocol)?;
        let stream = self.stream.clone().map(|stream| stream.publish(reference));
        self.nodes = Some((regs, stream.transpose()?));
        Ok(())
    }
}

/// What a bound device has.
#[pin_data]
pub(crate) struct Binding {
    /// With the device tree's mode and speed.
    chip: Chip,
    #[pin]
    current: Mutex<AttachedLayout>,
    raw: Node<RawFile>,
    reference: Arc<Reference>,
}

impl Binding {
    /// Creates the nodes for the layout in the device tree, and then the `layout` file.
    pub(crate) fn new(mut chip: Chip, max_message_bytes: u32) -> Result<(Arc<Self>, Files<Self>)> {
        let (mut attachment, reference) = AttachedLayout::of_device_tree(&mut chip)?;
        // A failure is logged. The chip may get its power later, so each use tries again.
        let _ = attachment.protocol.probe();

        let raw = raw::create(&attachment.protocol.chip, max_message_bytes)?;
        attachment.publish(&reference)?;
        let binding = pin_init!(Self {
            chip,
            current <- new_mutex!(attachment),
            raw,
            reference,
        });
        let binding = Arc::pin_init(binding, GFP_KERNEL)?;
        let (dev, class) = (binding.chip.device(), static_lock_class!());
        let file = Files::new(dev, fmt!(""), ATTRIBUTES, binding.clone(), class)?;
        Ok((binding, file))
    }

    /// Replaces the layout with the one called `name`. A failure changes nothing.
    fn replace_layout(&self, name: &str) -> Result {
        let mut new = AttachedLayout::load(&self.chip, name)?;
        let mut current = self.current.lock_killable()?;
        current.protocol.retire()?;

        let mut publish_new = || {
            // The controller may refuse the mode.
            drop(new.protocol.chip.lock()?);
            new.protocol.probe()?;
            new.stream.as_deref().map_or(Ok(()), Stream::probe)?;
            // The new nodes have the same names.
            current.nodes = None;
            new.publish(&self.reference)
        };
        if let Err(error) = publish_new() {
            current.protocol.reinstate();
            if current.nodes.is_none() {
                current.publish(&self.reference)?;
            }
            return Err(error);
        }
        self.raw.shared().set_defaults(&new.protocol.chip);
        *current = new;
        Ok(())
    }

    /// Refuses further use of the device, and tells those who poll the raw node.
    pub(crate) fn detach(&self) {
        self.chip.client.detach();
        self.raw.shared().wake_waiters();
    }

    /// Pauses the sampling until [`Self::resume`].
    pub(crate) fn suspend(&self) -> Result {
        self.current
            .lock()
            .stream
            .as_deref()
            .map_or(Ok(()), Stream::pause)
    }

    pub(crate) fn resume(&self) {
        if let Some(stream) = &self.current.lock().stream {
            stream.resume();
        }
    }
}
