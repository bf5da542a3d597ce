// SPDX-License-Identifier: GPL-2.0

//! Who may use a file, and who is using it.

use super::entries;
use anyhow::{
    ensure,
    Result, //
};
use std::{
    fs,
    os::unix::fs::MetadataExt,
    path::Path, //
};

pub(super) fn is_root() -> bool {
    fs::metadata("/proc/self").is_ok_and(|process| process.uid() == 0)
}

/// Fails unless root is running this `command`.
pub fn require_root(command: &str) -> Result<()> {
    ensure!(is_root(), "`oxwire {command}` needs root: run it with sudo");
    Ok(())
}

/// Says how to get access to a file that was refused.
pub(super) fn denied(path: &Path) -> String {
    let group = fs::metadata(path).ok().and_then(|file| {
        let is_for_group = file.gid() != 0 && file.mode() & libc::S_IWGRP != 0;
        is_for_group.then(|| group_name(file.gid()))
    });
    let cure = match group {
        Some(group) => format!(
            "join the group {group} with `sudo usermod -aG {group} $USER`, and log in again"
        ),
        None if path.starts_with("/dev") => {
            "it needs root, so use sudo; `oxwire doctor` checks the udev rules that give it to a group"
                .into()
        }
        None => "it needs root, so use sudo".into(),
    };
    format!("no permission to use {}: {cure}", path.display())
}

fn group_name(id: u32) -> String {
    let id = id.to_string();
    let groups = fs::read_to_string("/etc/group").unwrap_or_default();
    let name = groups.lines().find_map(|line| {
        let mut fields = line.split(':');
        let name = fields.next()?;
        (fields.nth(1)? == id).then_some(name)
    });
    name.map_or(id.clone(), String::from)
}

/// The other processes that have one of these files open, of those that this user may look at.
pub fn users_of(files: &[String]) -> Vec<String> {
    let is_one = |target: &Path| files.iter().any(|file| target == Path::new(file));
    let user = |id: u32| {
        let mut open = fs::read_dir(format!("/proc/{id}/fd")).ok()?.flatten();
        open.find(|fd| fs::read_link(fd.path()).is_ok_and(|target| is_one(&target)))?;
        let name = fs::read_to_string(format!("/proc/{id}/comm")).ok()?;
        Some(format!("{} (process {id})", name.trim_end()))
    };
    let processes = entries(Path::new("/proc"));
    let ids = processes.iter().filter_map(|name| name.parse().ok());
    let others = ids.filter(|&id| id != std::process::id());
    others.filter_map(user).collect()
}
