// SPDX-License-Identifier: GPL-2.0

//! Random system calls on every node and sysfs file.
//!
//! A call may fail, but only with an errno that has a meaning for that node. It may not write past
//! its buffer, and afterwards the device must work.

mod arena;
mod ioctls;
pub mod session;
mod text;
pub mod wild;

use super::{
    logging::Allowance,
    rig::{
        self,
        Amount,
        BOTH,
        CHIPS, //
    },
    uses, //
};
pub use arena::Arena;
use oxwire_guest::prelude::*;
use session::Session;

pub const TESTS: &[Test] = &[test_of!(random_calls_do_no_harm, BOTH)];

const CALLS: Amount = Amount {
    checking: (2_000, 1_000_000),
    pi2: (16_000, 850_000),
};

/// The calls on one chip between two checks that it still works.
const SESSION_CALLS: usize = 250;

fn random_calls_do_no_harm() -> Result {
    let (mut rng, board, arena) = (Rng::seeded(), rig::quiet_board()?, Arena::new());
    rig::renew(&board, Chip::M95128)?;
    let _overlays = CHIPS.map(rig::plug);
    let mut log = Allowance::from_now();

    // The wire has three turns in a round, since the raw node has the most to get wrong.
    let turns = CHIPS.iter().chain(&[Chip::Wire; 2]).cycle();
    let (mut made, mut succeeded) = (0, 0);
    for &chip in turns.take(CALLS.get().div_ceil(SESSION_CALLS)) {
        let mut session = Session::open(chip, &arena, rng.split())?;
        succeeded += session.run(SESSION_CALLS);
        made += SESSION_CALLS;
        session.close()?;

        rig::renew(&board, chip)?;
        uses::everything(&mut rng, &board, chip)?;
    }

    let lines = log.check("random calls", CHIPS.len() as u64);
    println!("{made} random calls, of which {succeeded} succeeded; {lines} lines logged");
    assert!(
        (made / 5..made * 4 / 5).contains(&succeeded),
        "the calls are too wild or too tame to find much"
    );
    Ok(())
}
