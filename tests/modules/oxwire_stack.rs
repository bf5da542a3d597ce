// SPDX-License-Identifier: GPL-2.0

//! Tells tests how deep their kernel stack has been, on a kernel without `DEBUG_STACK_USAGE`.
//!
//! A `read()` of `/dev/oxwire-stack` gives a `usize`: the bytes that the caller has never used.

#[path = "../.."]
mod product {
    pub(crate) mod abstractions;
}

use abstractions::{
    node::{
        Node,
        Operations, //
    },
    uaccess::UserBuffer, //
};
use kernel::{
    fs::{
        file::Offset,
        File, //
    },
    prelude::*,
    sync::Arc, //
};
use product::abstractions;

module! {
    type: Gauge,
    name: "oxwire_stack",
    authors: ["The Oxwire developers"],
    description: "Measures the kernel stack for tests",
    license: "GPL v2",
}

struct Gauge {
    _node: Node<Reading>,
}

impl kernel::Module for Gauge {
    fn init(_: &'static ThisModule) -> Result<Self> {
        let _node = Node::new(None, fmt!("oxwire-stack"), Arc::new((), GFP_KERNEL)?)?;
        Ok(Self { _node })
    }
}

struct Reading;

#[vtable]
impl Operations for Reading {
    type Shared = ();

    fn open(_: &Arc<()>, _: &File) -> impl PinInit<Self, Error> {
        Ok(Self)
    }

    fn read(&self, _: &File, to: UserBuffer, _: &mut Offset) -> Result<usize> {
        // SAFETY: The current task is valid.
        let end = unsafe { (*current!().as_ptr()).stack }.cast::<usize>();
        // A new stack is zeroed, but for a mark in its lowest word.
        //
        // SAFETY: The search ends within the stack, at this call's return address at the latest.
        let is_unused = |&index: &usize| unsafe { end.add(index).read_volatile() } == 0;
        let unused = (1..).take_while(is_unused).count() * size_of::<usize>();
        to.writer().write(&unused).map(|()| size_of::<usize>())
    }
}
