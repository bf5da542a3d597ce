// SPDX-License-Identifier: GPL-2.0

//! `oxwire chips`.

use crate::{
    catalogue::{
        self,
        Chip, //
    },
    table, //
};
use anyhow::Result;
use serde_json::json;
use std::io::{
    self,
    Write, //
};

/// List the chips and panels that `attach` knows by name
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  oxwire chips
  oxwire chips accelerometer
  oxwire chips max31865        # one chip, with its notes")]
pub struct Args {
    /// Only those with this word in their name or description
    word: Option<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Result<()> {
    let mut chips = catalogue::all();
    if let Some(word) = &args.word {
        let text = |chip: &Chip| format!("{} {}", chip.name, chip.description).to_lowercase();
        chips.retain(|chip| text(chip).contains(&word.to_lowercase()));
        if chips.is_empty() {
            return Err(catalogue::unknown(word));
        }
    }
    if args.json {
        return table::print_json(&chips.iter().map(to_json).collect());
    }

    let rows: Vec<_> = chips.iter().map(to_row).collect();
    table::print(["NAME", "BUS", "COMMANDS", "CHIP"], &rows)?;
    match &chips[..] {
        [only] if !only.notes.is_empty() => Ok(writeln!(io::stdout(), "\n{}", only.notes)?),
        _ => Ok(()),
    }
}

fn to_row(chip: &Chip) -> [String; 4] {
    [
        chip.name.clone(),
        chip.bus.into(),
        chip.commands.join(" "),
        chip.description.clone(),
    ]
}

fn to_json(chip: &Chip) -> serde_json::Value {
    json!({
        "name": chip.name,
        "bus": chip.bus,
        "description": chip.description,
        "notes": chip.notes,
        "commands": chip.commands,
    })
}
