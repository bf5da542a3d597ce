// SPDX-License-Identifier: GPL-2.0

//! The links that udev makes on a real board: `/dev/spidevB.C`, and those in `/dev/oled/by-path`.

use std::{
    fs,
    io,
    os::unix::fs::symlink,
    path::Path,
    process::Command,
    thread,
    time::Duration, //
};

/// Links each node, and removes the links of those that have gone.
pub fn update() -> io::Result<()> {
    update_spidevs()?;
    update_panels()
}

fn update_panels() -> io::Result<()> {
    let folder = Path::new("/dev/oled/by-path");
    let mut wanted = Vec::new();
    for entry in fs::read_dir("/sys/class/misc")? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        if let Some(rest) = name.strip_prefix("oled") {
            let device = fs::read_link(entry.path().join("device"))?;
            let mut link = device.file_name().unwrap_or_default().to_owned();
            link.push(rest.trim_start_matches(|c: char| c.is_ascii_digit()));
            wanted.push((folder.join(link), Path::new("../..").join(&name)));
        }
    }
    fs::create_dir_all(folder)?;
    for entry in fs::read_dir(folder)? {
        let link = entry?.path();
        let target = fs::read_link(&link)?;
        match wanted
            .iter()
            .position(|old| (&old.0, &old.1) == (&link, &target))
        {
            Some(index) => _ = wanted.swap_remove(index),
            None => fs::remove_file(link)?,
        }
    }
    wanted
        .into_iter()
        .try_for_each(|(link, target)| symlink(target, link))
}

fn update_spidevs() -> io::Result<()> {
    for entry in fs::read_dir("/dev")? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        if name.starts_with("spidev") && !entry.path().exists() {
            fs::remove_file(entry.path())?;
            restore_spidev_node(&name)?;
        }
        let Some(place) = name.strip_prefix("spi_proto") else {
            continue;
        };
        let link = format!("/dev/spidev{place}");
        if !place.contains('-') && fs::symlink_metadata(&link).is_err() {
            symlink(&name, link)?;
        }
    }
    Ok(())
}

/// Makes spidev's own node, if spidev took the device while the link was still in its way.
fn restore_spidev_node(name: &str) -> io::Result<()> {
    if let Ok(numbers) = fs::read_to_string(format!("/sys/class/spidev/{name}/dev")) {
        Command::new("mknod")
            .args(["-m", "600", &format!("/dev/{name}"), "c"])
            .args(numbers.trim_end().split(':'))
            .spawn()?;
    }
    Ok(())
}

/// Keeps the links up to date. It has to poll, as the small kernels have no netlink.
pub fn follow() {
    let mut seen = None;
    loop {
        let events = fs::read("/sys/kernel/uevent_seqnum").ok();
        // An update fails if a node goes while it looks, and is then tried again.
        if events != seen && update().is_ok() {
            seen = events;
        }
        thread::sleep(Duration::from_millis(50));
    }
}
