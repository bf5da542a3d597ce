// SPDX-License-Identifier: GPL-2.0

//! Finding the scripts that are installed with the modules, and the system's programs.

use anyhow::{
    Context,
    Result, //
};
use std::{
    env,
    path::{
        Path,
        PathBuf, //
    },
    process::Command, //
};

/// One of Oxwire's scripts, from this program's own prefix if it is there.
pub fn script(name: &str) -> Result<Command> {
    let program = env::current_exe().unwrap_or_default();
    let folder = program.parent().filter(|folder| folder.ends_with("bin"));
    let usual = ["/usr/local", "/usr"].map(Path::new);
    let prefixes = folder.and_then(Path::parent).into_iter().chain(usual);
    let mut scripts = prefixes.map(|prefix| prefix.join("share/oxwire/scripts").join(name));
    let script = scripts.find(|script| script.exists()).with_context(|| {
        format!(
            "oxwire-{name} is not installed: install the package oxwire-dkms, or run \
             `sudo make install`"
        )
    })?;
    Ok(Command::new(script))
}

/// A program of the system's. udev and `su` may leave `sbin` out of the path.
pub fn system_program(name: &str) -> Command {
    let folders = ["/usr/sbin", "/sbin", "/usr/bin", "/bin"];
    let mut paths = folders.iter().map(|folder| Path::new(folder).join(name));
    Command::new(
        paths
            .find(|path| path.exists())
            .unwrap_or(PathBuf::from(name)),
    )
}
