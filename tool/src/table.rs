// SPDX-License-Identifier: GPL-2.0

//! Printing lists, for people and for programs.

use anyhow::Result;
use std::io::{
    self,
    Write, //
};

/// Prints rows below a heading, in columns as wide as they need to be.
pub fn print<const N: usize>(heading: [&str; N], rows: &[[String; N]]) -> Result<()> {
    let heading = [heading.map(String::from)];
    let rows = heading.iter().chain(rows);
    let width = |column: usize| rows.clone().map(|row| row[column].chars().count()).max();
    let widths: [usize; N] = std::array::from_fn(|column| width(column).unwrap_or(0));

    let mut out = io::stdout().lock();
    for row in rows {
        let cells = row.iter().zip(widths);
        let cells: Vec<_> = cells
            .map(|(cell, width)| format!("{cell:width$}"))
            .collect();
        writeln!(out, "{}", cells.join("  ").trim_end())?;
    }
    Ok(())
}

/// Prints a JSON document.
pub fn print_json(document: &serde_json::Value) -> Result<()> {
    Ok(writeln!(io::stdout(), "{document:#}")?)
}
