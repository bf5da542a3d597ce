// SPDX-License-Identifier: GPL-2.0

//! Random changes to a node.

use super::vocabulary;
use crate::suites::robust::calls::wild;
use oxwire_guest::prelude::*;
use std::mem;

/// Makes a few changes to `node`, whose own properties are `names`, or to what is below it.
pub fn mutate(node: &mut Node, rng: &mut Rng, names: &[&str]) {
    for _ in 0..rng.range(1..=2) {
        change_somewhere(node, rng, names);
    }
}

fn change_somewhere(node: &mut Node, rng: &mut Rng, names: &[&str]) {
    // Each level down has a chance in proportion to what there is to change.
    if !node.children.is_empty() && rng.range(0..names.len() + 24) >= names.len() {
        let index = rng.range(0..node.children.len());
        match rng.range(0..20) {
            0 => drop(node.children.remove(index)),
            1 => multiply(node, index, rng),
            _ => {
                let child = &mut node.children[index];
                change_somewhere(child, rng, vocabulary::of_child(&child.name));
            }
        }
        return;
    }

    let name = rng.pick(names);
    let old = node.get(name).map(Vec::from);
    let taken = mem::take(node);
    *node = match (rng.range(0..12), old) {
        (0, _) => taken.without(name),
        (1, _) => taken.flag(name),
        (2, _) => taken.string(name, &rng.pick(vocabulary::WORDS).repeat(rng.range(1..=2))),
        (3, _) => {
            let len = wild::small(rng, 1100);
            taken.bytes(name, &rng.bytes(len))
        }
        (4, _) => {
            let cells: Vec<_> = (0..wild::small(rng, 140)).map(|_| cell(rng)).collect();
            taken.cells(name, &cells)
        }
        (_, Some(old)) if old.len() >= size_of::<u32>() => taken.bytes(name, &nudge(old, rng)),
        _ => taken.u32(name, cell(rng)),
    };
}

fn cell(rng: &mut Rng) -> u32 {
    if rng.one_in(3) {
        return rng.pick(&[8, 16, 24, 32, 64, 90, 256, 0x1000_0000]);
    }
    wild::number(rng, 300) as u32
}

/// Changes one cell of a value.
fn nudge(mut value: Vec<u8>, rng: &mut Rng) -> Vec<u8> {
    let at = rng.range(0..value.len() / size_of::<u32>()) * size_of::<u32>();
    let bytes = value[at..].first_chunk_mut().expect("a cell is there");
    let old = u32::from_be_bytes(*bytes);
    let new = [old.wrapping_add(1), old.wrapping_sub(1), old / 2, cell(rng)];
    *bytes = rng.pick(&new).to_be_bytes();
    value
}

/// Adds copies of a child, numbered on from it.
fn multiply(node: &mut Node, index: usize, rng: &mut Rng) {
    let original = node.children[index].clone();
    let kind = original.name.split('@').next().unwrap_or_default();
    let first = node.children.len();
    // The overlay core prints two paths for each pair of properties in nodes of the same name. For
    // 70 whole streams that takes half an hour.
    let is_deep = original.children.iter().any(|c| !c.children.is_empty());
    let most = if is_deep { 2 } else { usize::MAX };
    for number in first..first + rng.pick(&[1, 2, 24, 31, 32, 70]).min(most) {
        let mut copy = original.clone();
        if copy.get_u32("reg").is_some() {
            copy = copy.u32("reg", number as u32);
        }
        copy.name = format!("{kind}@1000{number:x}");
        node.children.push(copy);
    }
}

/// Gives some of the registers and frames a check, which none of the board's chips has.
pub fn add_checks(node: &mut Node, rng: &mut Rng) {
    for child in &mut node.children {
        add_checks(child, rng);
    }
    let takes_one = node.name == "registers" || node.name == "frame@0";
    if takes_one && rng.one_in(3) {
        let bits = rng.pick(&[8, 16, 32]);
        let check = Node::new("check").u32("oxwire,check-bits", bits);
        node.children.push(match rng.range(0..2) {
            0 => check.string("oxwire,algorithm", "sum"),
            _ => (check.string("oxwire,algorithm", "crc")).u32("oxwire,polynomial", 7),
        });
        if let Some(len) = node.get_u32("oxwire,length") {
            *node = mem::take(node).u32("oxwire,length", len + bits / 8);
        }
    }
}

/// Cuts a property short, or takes it away.
pub fn shorten(node: Node, name: &str, rng: &mut Rng) -> Node {
    match node.get(name).map(Vec::from) {
        Some(value) if !rng.one_in(3) => {
            let len = rng.range(0..=value.len()) & rng.pick(&[!0, !3]);
            node.bytes(name, &value[..len])
        }
        _ => node.without(name),
    }
}
