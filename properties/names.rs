// SPDX-License-Identifier: GPL-2.0

//! The names that belong to the kernel, the boot loader and other drivers.
//!
//! In these lists a last `*` stands for any text, and a last `N` for a number.

use super::spelling;
use kernel::prelude::*;

/// The properties that any node may have.
pub(super) const NODE_PROPERTIES: &[&CStr] = &[
    c"name",
    c"phandle",
    c"reg",
    c"status",
    c"secure-status",
    c"#address-cells",
    c"#size-cells",
    c"bootph-*",
];

/// The children that any node may have: those that dtc generates, such as `__symbols__`, and the
/// one in which Samsung's SPI controllers keep a device's settings.
pub(super) const NODE_CHILDREN: &[&CStr] = &[c"__*", c"controller-data"];

/// The properties that the kernel reads in any device's node.
pub(crate) const DEVICE_PROPERTIES: &[&CStr] = &[
    c"compatible",
    c"device_type",
    c"label",
    c"reg-names",
    c"interrupts",
    c"interrupts-extended",
    c"interrupt-parent",
    c"interrupt-names",
    c"pinctrl-names",
    c"pinctrl-N",
    c"pinctrl-use-default",
    c"clocks",
    c"clock-names",
    c"assigned-clock*",
    c"power-domains",
    c"power-domain-names",
    c"required-opps",
    c"access-controller*",
    c"post-init-providers",
    c"wakeup-source",
    c"wakeup-parent",
    c"host-notify",
];

/// The properties of the generic binding for SPI devices.
pub(crate) const SPI_PROPERTIES: &[&CStr] = &[
    c"spi-max-frequency",
    c"spi-cpol",
    c"spi-cpha",
    c"spi-3wire",
    c"spi-lsb-first",
    c"spi-cs-high",
    c"spi-cs-setup-delay-ns",
    c"spi-cs-hold-delay-ns",
    c"spi-cs-inactive-delay-ns",
    c"spi-word-delay*",
    c"spi-rx-bus-width",
    c"spi-tx-bus-width",
    c"spi-rx-lane-map",
    c"spi-tx-lane-map",
    c"spi-rx-delay-us",
    c"spi-tx-delay-us",
    c"rx-sample-delay-ns",
    c"stacked-memories",
    c"parallel-memories",
];

/// The vendor prefixes of the properties that these drivers read.
const OUR_VENDORS: [&[u8]; 2] = [b"oxwire", b"solomon"];

/// A vendor prefix that is within so many edits of one of ours is taken for a misspelling.
const MAX_VENDOR_EDITS: u8 = 2;

/// Whether `name` is what an entry of a list stands for.
pub(super) fn matches(entry: &CStr, name: &[u8]) -> bool {
    let is_number = |rest: &[u8]| !rest.is_empty() && rest.iter().all(u8::is_ascii_digit);
    match entry.to_bytes() {
        [start @ .., b'*'] => name.starts_with(start),
        [start @ .., b'N'] => name.strip_prefix(start).is_some_and(is_number),
        whole => whole == name,
    }
}

/// Whether `name` is another vendor's, such as a controller's `ti,spi-turbo-mode` or
/// `u-boot,dm-spl`, and not one of the `known` names with a wrong prefix.
pub(super) fn is_another_vendors<'a>(
    name: &[u8],
    mut known: impl Iterator<Item = &'a CStr>,
) -> bool {
    let (vendor, bare) = spelling::split_vendor(name);
    let is_like = |ours: &&[u8]| spelling::distance(vendor, ours) <= MAX_VENDOR_EDITS;
    let is_meant = |known: &CStr| {
        let (its_vendor, its_bare) = spelling::split_vendor(known.to_bytes());
        !its_vendor.is_empty() && its_bare == bare
    };
    !vendor.is_empty() && !OUR_VENDORS.iter().any(is_like) && !known.any(is_meant)
}
