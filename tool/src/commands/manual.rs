// SPDX-License-Identifier: GPL-2.0

//! `oxwire manual`, which the build runs.

use crate::Cli;
use anyhow::Result;
use clap::CommandFactory;
use clap_complete::Shell;
use std::{
    fs,
    path::PathBuf, //
};

/// Where each shell looks, below `share`.
const COMPLETIONS: [(Shell, &str); 3] = [
    (Shell::Bash, "bash-completion/completions/oxwire"),
    (Shell::Fish, "fish/vendor_completions.d/oxwire.fish"),
    (Shell::Zsh, "zsh/site-functions/_oxwire"),
];

/// Write the man pages and the shells' completions
#[derive(clap::Args)]
#[command(hide = true)]
pub struct Args {
    /// A folder that is laid out as /usr/share is
    share: PathBuf,
}

pub fn run(args: Args) -> Result<()> {
    let pages = args.share.join("man/man1");
    fs::create_dir_all(&pages)?;
    clap_mangen::generate_to(Cli::command(), pages)?;

    for (shell, file) in COMPLETIONS {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut Cli::command(), "oxwire", &mut script);
        let file = args.share.join(file);
        fs::create_dir_all(file.parent().unwrap_or(&args.share))?;
        fs::write(file, script)?;
    }
    Ok(())
}
