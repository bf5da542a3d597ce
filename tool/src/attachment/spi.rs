// SPDX-License-Identifier: GPL-2.0

//! Taking an SPI device and giving it a layout, and giving it back.

use super::{
    bind,
    changes::{
        self,
        FileChanges, //
    },
    layout::Layout,
    load_module,
    nodes,
    require_no_signal,
    settings::Settings,
    unbind,
    wait_for_udev, //
};
use crate::{
    device::{
        errno,
        Spi, //
    },
    kernel_log::KernelLog,
    stop, //
};
use anyhow::{
    anyhow,
    bail,
    Context,
    Error,
    Result, //
};
use std::{
    fs,
    os::unix::fs::MetadataExt,
    path::{
        Path,
        PathBuf, //
    }, //
};

const NO_LAYOUT: &str = "none";

/// What device trees call a chip select that has no particular chip.
const PLACEHOLDERS: &[&str] = &["spidev", "dh2228fv", "spi-proto"];

/// Gives `device` a layout, installs that if the chip answers, and returns the driver's warnings.
pub fn attach(device: &Spi, layout: &Layout, force: bool) -> Result<Vec<String>> {
    let name = device.name();
    match device.driver().as_deref() {
        None | Some(Spi::DRIVER | "spidev") => {}
        Some(_) if force => {}
        Some(driver) => bail!(
            "{name} is held by the driver {driver}: if nothing uses it through that, take it with \
             --force"
        ),
    }
    load_module(Spi::DRIVER)?;

    let mut file = FileChanges::default();
    let (draft, news) = layout.draft(device, &mut file)?;
    let before = State::of(device)?;
    if !before.is_ours() {
        device.require_unused()?;
    }
    clear_node_paths(device)?;

    let first = before.save_if_first(device)?;
    let settings = before.is_ours().then(|| Settings::of(device));
    let undo = || {
        before.restore(device)?;
        settings
            .iter()
            .try_for_each(|settings| settings.restore(device))
    };
    let work = || {
        if !before.is_ours() {
            take(device)?;
        }
        set_layout(device, layout, draft)
    };
    let finish = || {
        renew_nodes(device)?;
        require_no_signal()?;
        file.commit()?;
        if let Some(news) = news {
            say!("{news}");
            set_layout(device, layout, layout.name())?;
        }
        Ok(())
    };
    let result = match work() {
        // The driver keeps the layout that it had.
        Err(error) if before.is_ours() => Err(error),
        result => result
            .and_then(|warnings| finish().map(|()| warnings))
            .map_err(|error| after_undoing(error, undo())),
    };
    if result.is_err() && first {
        State::forget(device)?;
    }
    result
}

/// Makes the nodes again if any is not there.
pub fn renew_nodes(device: &Spi) -> Result<()> {
    let layout = device.read("layout")?;
    // A layout from a file may have the name of the device tree's.
    let is_from_file = State::saved(device).is_some();
    nodes::renew(device, || {
        match is_from_file || device.read("layout")? != layout {
            true => device.write("layout", &layout),
            false => Ok(()),
        }
    })
}

/// Sets aside each regular file that has the path of a node or a link that the device may get.
fn clear_node_paths(device: &Spi) -> Result<()> {
    let nodes = ["", "-regs", "-stream"].map(|suffix| device.node(suffix));
    let paths = nodes.into_iter().chain([spidev_path(device)]);
    let mut files = paths.filter(|path| Path::new(path).is_file());
    files.try_for_each(|path| nodes::set_aside(&path))
}

/// Runs `work` while our driver has `device`, and then leaves the device as it was.
pub fn borrow<T>(device: &Spi, work: impl FnOnce() -> Result<T>) -> Result<T> {
    load_module(Spi::DRIVER)?;
    let before = State::of(device)?;
    if before.is_ours() {
        return work();
    }
    clear_node_paths(device)?;
    let first = before.save_if_first(device)?;
    let result = match take(device).and_then(|()| work()) {
        Ok(value) => before.restore(device).map(|()| value),
        Err(error) => Err(after_undoing(error, before.restore(device))),
    };
    if first {
        State::forget(device)?;
    }
    result
}

/// Fails if the system has been told of a chip or a panel at `device`.
pub fn require_no_chip(device: &Spi) -> Result<()> {
    let name = device.name();
    let declared = device.declared_chip().unwrap_or_default();
    let is_free = !device.has_layout_in_tree();
    let (chip, cure) = match (device.driver().as_deref(), device.layout()) {
        (_, Some(layout)) => (
            format!("has the layout {layout}"),
            format!("run `sudo oxwire detach {name}`"),
        ),
        (Some(Spi::DRIVER), _) => return Ok(()),
        (Some("spidev"), _) if is_free => return Ok(()),
        (None, _) if is_free && PLACEHOLDERS.contains(&declared.as_str()) => return Ok(()),
        (Some(driver), _) => (
            format!("is held by the driver {driver}"),
            "remove its overlay".into(),
        ),
        (None, _) => (
            "has a chip in the device tree".into(),
            "remove its overlay".into(),
        ),
    };
    bail!("{name} {chip}: name a free chip select, or disconnect the chip and {cure}")
}

/// Gives `device` back, and says what it is now and after a reboot.
pub fn detach(device: &Spi) -> Result<String> {
    let now = give_back(device)?;
    State::forget(device)?;
    let later = match device.has_layout_in_tree() {
        true => "At the next boot it has the device tree's layout, unless you change its overlay.",
        false => "It stays detached after a reboot.",
    };
    Ok(format!("{now} {later}"))
}

fn give_back(device: &Spi) -> Result<String> {
    let name = device.name();
    match State::saved(device) {
        Some(saved) => saved.restore(device)?,
        None if device.layout().is_some() => device.write("layout", NO_LAYOUT)?,
        None => return Ok(format!("Nothing is attached to {name}.")),
    }
    Ok(match (device.driver(), device.layout()) {
        (_, Some(layout)) => format!("{name} has its earlier layout {layout} again."),
        (Some(driver), _) if driver == Spi::DRIVER => format!("{name} has no layout."),
        (Some(driver), _) => format!("{name} is back with {driver}."),
        (None, _) => format!("{name} has no driver, as before."),
    })
}

fn take(device: &Spi) -> Result<()> {
    let mut log = KernelLog::from_now();
    device.write("driver_override", Spi::DRIVER)?;
    unbind(device)?;
    let bound = bind(device, Spi::DRIVER);
    bound.map_err(|error| with_reasons(error, &log.about(device.name())))
}

/// Has the driver load `layout` from the file called `file`.
fn set_layout(device: &Spi, layout: &Layout, file: &str) -> Result<Vec<String>> {
    let mut log = KernelLog::from_now();
    let result = device.write("layout", file);
    let messages = layout.locate(log.about(device.name()));
    let Err(error) = result else {
        return Ok(messages);
    };
    Err(match errno(&error) {
        Some(libc::EBUSY) => error,
        Some(libc::ENODEV) => anyhow!(device.wrong_chip(layout.name(), &messages)),
        _ if stop::requested() => anyhow!("interrupted"),
        _ if messages.is_empty() => anyhow!(error.to_string().replace(file, layout.name())),
        _ => {
            let refusal = anyhow!("{} refuses the layout {}", device.name(), layout.name());
            with_reasons(refusal, &messages)
        }
    })
}

/// Adds to `error` if the device could not be given back after it.
fn after_undoing(error: Error, undone: Result<()>) -> Error {
    match undone {
        Ok(()) => error,
        Err(second) => anyhow!("{error:#}\nand it could not be given back: {second:#}"),
    }
}

fn with_reasons(error: Error, reasons: &[String]) -> Error {
    match reasons {
        [] => error,
        _ => anyhow!("{error:#}:\n{}", reasons.join("\n")),
    }
}

/// What `attach` changes of a device. Each is empty if the device has none.
struct State {
    driver: String,
    driver_override: String,
    layout: String,
}

impl State {
    fn of(device: &Spi) -> Result<Self> {
        Ok(Self {
            driver: device.driver().unwrap_or_default(),
            driver_override: device.read("driver_override")?.replace("(null)", ""),
            layout: device.read("layout").unwrap_or_default(),
        })
    }

    fn is_ours(&self) -> bool {
        self.driver == Spi::DRIVER
    }

    /// Where the state before the first `attach` is kept, until `detach` or the next boot.
    fn file(device: &Spi) -> PathBuf {
        format!("/run/oxwire/{}", device.name()).into()
    }

    /// Tells a device from an earlier one of the same name.
    fn identity(device: &Spi) -> String {
        let folder = fs::metadata(device.sysfs());
        folder.map_or(0, |folder| folder.ino()).to_string()
    }

    /// Saves this unless an earlier state is saved, and returns whether it has.
    ///
    /// It comes before any change, so that `detach` can undo a command that was killed.
    fn save_if_first(&self, device: &Spi) -> Result<bool> {
        if Self::saved(device).is_some() {
            return Ok(false);
        }
        let Self {
            driver,
            driver_override,
            layout,
        } = self;
        let text = format!(
            "{}\n{driver}\n{driver_override}\n{layout}\n",
            Self::identity(device)
        );
        changes::replace(&Self::file(device), text.as_bytes()).map(|()| true)
    }

    fn forget(device: &Spi) -> Result<()> {
        let file = Self::file(device);
        match file.exists() {
            true => fs::remove_file(&file).with_context(|| file.display().to_string()),
            false => Ok(()),
        }
    }

    /// The saved state, unless the user has given the device to another driver since.
    fn saved(device: &Spi) -> Option<Self> {
        // A command that was killed may have left it with no driver, or with only our override.
        Self::of(device).ok().filter(|now| {
            now.is_ours() || now.driver.is_empty() || now.driver_override == Spi::DRIVER
        })?;
        let text = fs::read_to_string(Self::file(device)).ok()?;
        let mut lines = text.lines().map(String::from);
        lines
            .next()
            .filter(|identity| *identity == Self::identity(device))?;
        Some(Self {
            driver: lines.next()?,
            driver_override: lines.next()?,
            layout: lines.next()?,
        })
    }

    fn restore(&self, device: &Spi) -> Result<()> {
        let is_from_file = self.layout == NO_LAYOUT || !device.has_layout_in_tree();
        if self.is_ours() && is_from_file && device.has("layout") {
            return device.write("layout", &self.layout);
        }
        // A layout in the device tree has no file, and comes back only with a new probe.
        if device.has("layout") {
            device.require_unused()?;
            // This fails while the IIO device is in use.
            device.write("layout", NO_LAYOUT)?;
        }
        unbind(device)?;
        device.write("driver_override", format!("{}\n", self.driver_override))?;
        if self.driver == "spidev" {
            remove_spidev_link(device);
        }
        if !self.driver.is_empty() {
            bind(device, &self.driver)?;
        }
        if self.is_ours() && device.read("layout")? != self.layout {
            device.write("layout", &self.layout)?;
        }
        Ok(())
    }
}

fn spidev_path(device: &Spi) -> String {
    format!("/dev/spidev{}", device.place())
}

/// Clears the way for spidev's own node, which the kernel cannot make where there is a link.
fn remove_spidev_link(device: &Spi) {
    wait_for_udev();
    let link = PathBuf::from(spidev_path(device));
    if link.is_symlink() {
        // udev may be removing it too.
        let _ = fs::remove_file(link);
    }
}
