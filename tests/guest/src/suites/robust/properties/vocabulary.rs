// SPDX-License-Identifier: GPL-2.0

//! The properties that each kind of node may have, from `dts/bindings/`.

pub const SPI_CHIP: &[&str] = &[
    "spi-max-frequency",
    "spi-3wire",
    "spi-cpha",
    "spi-cpol",
    "spi-lsb-first",
    "spi-tx-bus-width",
    "spi-rx-bus-width",
    "oxwire,cs-change-delay-ns",
    "oxwire,gapless",
    "oxwire,layout",
    "oxwire,probe",
    "oxwire,three-wire-setup",
    "oxwire,vref-microvolt",
];

const REGISTERS: &[&str] = &[
    "oxwire,register-count",
    "oxwire,read-command",
    "oxwire,write-command",
    "oxwire,address-fields",
    "oxwire,auto-increment",
    "oxwire,auto-increment-bit",
    "oxwire,dummy-bits",
    "oxwire,value-bits",
    "oxwire,little-endian",
    "oxwire,read-only",
    "oxwire,precious",
    "oxwire,page-size",
    "oxwire,write-enable-command",
    "oxwire,status-command",
    "oxwire,write-enabled-mask",
    "oxwire,busy-mask",
    "oxwire,busy-timeout-ms",
    "oxwire,verify",
    "oxwire,no-verify",
    "oxwire,first-address",
    "oxwire,bank-register",
    "oxwire,auto-increment-reads",
    "oxwire,auto-increment-writes",
    "oxwire,command-delay-ns",
    "oxwire,data-in-next-frame",
    "oxwire,value-mask",
    "oxwire,expect-bits",
    "oxwire,erase-command",
    "oxwire,erase-size",
];

const STREAM: &[&str] = &[
    "oxwire,sample-rate-hz",
    "oxwire,wake-up",
    "oxwire,wake-up-delay-ms",
    "oxwire,output",
    "oxwire,start",
    "oxwire,stop",
];

const FRAME: &[&str] = &[
    "reg",
    "oxwire,command",
    "oxwire,length",
    "oxwire,overrun-bit",
    "oxwire,never-zero",
    "oxwire,command-delay-ns",
    "oxwire,expect-bits",
    "oxwire,before",
    "oxwire,after",
];

const FIFO: &[&str] = &[
    "oxwire,depth",
    "oxwire,level-per-sample",
    "oxwire,length",
    "oxwire,overrun-bit",
    "oxwire,never-zero",
];

const SETTING: &[&str] = &[
    "oxwire,register",
    "oxwire,command-bits",
    "oxwire,choices",
    "oxwire,default",
    "oxwire,scale",
];

const FIELD: &[&str] = &[
    "reg",
    "label",
    "oxwire,signed",
    "oxwire,little-endian",
    "oxwire,quantity",
    "oxwire,scale",
    "oxwire,offset",
];

const CHECK: &[&str] = &[
    "oxwire,algorithm",
    "oxwire,check-bits",
    "oxwire,polynomial",
    "oxwire,initial-value",
    "oxwire,reflect-input",
    "oxwire,reflect-output",
    "oxwire,final-xor",
    "oxwire,little-endian",
    "oxwire,first-byte",
    "oxwire,parity-bit",
];

pub const PANEL: &[&str] = &[
    "solomon,width",
    "solomon,height",
    "solomon,col-offset",
    "solomon,com-offset",
    "solomon,prechargep1",
    "solomon,prechargep2",
    "solomon,dclk-div",
    "solomon,dclk-frq",
    "solomon,com-invdir",
    "solomon,com-seq",
    "solomon,com-lrremap",
    "solomon,segment-no-remap",
    "oxwire,com-no-invdir",
    "oxwire,com-alt",
    "oxwire,segment-remap",
    "oxwire,external-vcc",
    "oxwire,contrast",
    "oxwire,brightness",
    "oxwire,pixel-shift-sec",
    "oxwire,chunk-size",
    "oxwire,idle-timeout-sec",
    "oxwire,check-interval-sec",
    "oxwire,font",
    "oxwire,framebuffer",
    "rotation",
];

/// Values that some property of text takes.
pub const WORDS: &[&str] = &[
    "crc",
    "sum",
    "odd-parity",
    "settings",
    "send 1 expect 2",
    "write 1 2",
    "update 0x20 3 1",
    "poll 0 1 1 1ms",
    "enable 1 0x0f 0x11",
    "expect 1 0x0f any",
    "find 0 0xff 0x33 5",
    "wait 3ms",
    "voltage1",
    "temp_x",
    "vref/0.001",
    "-1/3",
    "x",
    "VGA8x16",
    "MINI4x6",
    "TER16x32",
    "",
];

/// The properties of a node below a chip's own.
pub fn of_child(name: &str) -> &'static [&'static str] {
    match name.split('@').next() {
        Some("registers") => REGISTERS,
        Some("stream") => STREAM,
        Some("frame") => FRAME,
        Some("field") => FIELD,
        Some("fifo") => FIFO,
        Some("check") => CHECK,
        _ => SETTING,
    }
}

/// Whether a line of the log names a property, or a kind of node that is missing or in excess.
pub fn is_named_in(line: &str) -> bool {
    const OTHERS: &[&str] = &["reset-gpios", "frame", "field", "name"];
    let names = [
        SPI_CHIP, REGISTERS, STREAM, FRAME, FIFO, SETTING, FIELD, CHECK, PANEL, OTHERS,
    ]
    .concat();
    line.split([' ', ':']).any(|word| names.contains(&word))
}
