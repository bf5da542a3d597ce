// SPDX-License-Identifier: GPL-2.0

//! Loading and unloading kernel modules, ours and mainline's, by the names that `lsmod` shows.

use crate::{
    settings,
    sys, //
};
use std::{
    fs::{
        self,
        File, //
    },
    io,
    path::{
        Path,
        PathBuf, //
    }, //
};

/// Whether a module is loaded, or is built in and has parameters.
pub fn is_loaded(name: &str) -> bool {
    Path::new("/sys/module").join(name).exists()
}

/// Loads a module and those that it needs, unless the kernel already has it.
pub fn load(name: &str) -> io::Result<()> {
    if is_loaded(name) || is_built_in(name)? {
        return Ok(());
    }
    load_with(name, "")
}

/// Loads a module that is not loaded, with `parameters` as `insmod` takes them.
pub fn load_with(name: &str, parameters: &str) -> io::Result<()> {
    let folder = folder()?;
    let list = fs::read_to_string(folder.join("modules.dep"))?;
    let (file, needs) = list
        .lines()
        .filter_map(|line| line.split_once(':'))
        .find(|(file, _)| name_of(file) == name)
        .ok_or_else(|| io::Error::other(format!("this kernel has no module {name}")))?;
    for need in needs.split_whitespace().rev() {
        load(&name_of(need))?;
    }
    sys::init_module(&File::open(folder.join(file))?, parameters)
}

/// Unloads a module.
pub fn unload(name: &str) -> io::Result<()> {
    sys::delete_module(name)
}

/// The drivers that every boot starts with.
pub fn drivers() -> [&'static str; 4] {
    let spi_host = settings::config().spi_host.module();
    [spi_host, "spi_proto", "spi_proto_iio", "i2c_oled"]
}

/// The names of the loaded modules, newest first.
pub fn loaded() -> io::Result<Vec<String>> {
    let list = fs::read_to_string("/proc/modules")?;
    let names = list.lines().filter_map(|line| line.split(' ').next());
    Ok(names.map(String::from).collect())
}

fn is_built_in(name: &str) -> io::Result<bool> {
    let list = fs::read_to_string(folder()?.join("modules.builtin"))?;
    Ok(list.lines().any(|file| name_of(file) == name))
}

fn folder() -> io::Result<PathBuf> {
    let release = fs::read_to_string("/proc/sys/kernel/osrelease")?;
    Ok(Path::new("/lib/modules").join(release.trim_end()))
}

fn name_of(path: &str) -> String {
    let file = path.rsplit('/').next().unwrap_or(path);
    file.trim_end_matches(".ko").replace('-', "_")
}
