// SPDX-License-Identifier: GPL-2.0

//! What the command does through the installed scripts, which are on the board for this file alone.

use super::support::*;
use oxwire_guest::{
    layout,
    prelude::*,
    stream::Stream, //
};
use std::{
    env,
    fs, //
};

pub const TESTS: &[Test] = &[
    test_of!(a_users_own_layout_is_attached, On::STOCK),
    test_of!(mistakes_are_reported_with_their_lines, On::STOCK),
    test_of!(doctor_follows_the_board, On::STOCK),
];

/// The LIS2DE12's y, which the model measures as -10.
const SOURCE: &str = r#"/* My chip.
 */
#define MHZ(n) ((n) * 1000000)
spi-max-frequency = <MHZ(1)>;
spi-cpol;
spi-cpha;

stream {
	#address-cells = <1>;
	#size-cells = <0>;
	oxwire,sample-rate-hz = <100>;
	oxwire,start = "send 0x20 0x5f", "wait 20ms";

	frame@0 {
		reg = <0>;
		#address-cells = <1>;
		#size-cells = <1>;
		oxwire,command = [ab];
		oxwire,length = <2>;

		field@8 {
			reg = <8 8>;
			label = "y";
			oxwire,signed;
		};
	};
};
"#;

fn clean_up() -> Afterwards {
    Afterwards("rm -rf /tmp/q /tmp/*.dtsi /lib/firmware/oxwire/my-*")
}

fn a_users_own_layout_is_attached() -> Result {
    let (_chip, _files) = (plug_for_spidev(Chip::Lis2de12)?, clean_up());
    let shipped = format!("{}/lis2de12.dtb", layout::FOLDER);
    let before = fs::read(&shipped)?;
    fs::write("/tmp/lis2de12.dtsi", SOURCE)?;
    let printed = oxwire("attach spi0.1 /tmp/lis2de12.dtsi");
    assert_has(
        &printed.stderr,
        &["Wrote /lib/firmware/oxwire/my-lis2de12.dtb"],
    );
    assert!(!printed.stderr.contains("warning"), "{}", printed.stderr);
    assert_eq!(Stream::open(1)?.one()?.values, [-10]);
    assert_eq!(fs::read(&shipped)?, before);

    process::shell("mkdir -p /tmp/q; cp /tmp/lis2de12.dtsi /tmp/q; sed -i /signed/d /tmp/q/*.dtsi");
    assert_fails("attach spi0.1 /tmp/q/lis2de12.dtsi", &["the name is taken"]);
    Ok(())
}

fn mistakes_are_reported_with_their_lines() -> Result {
    let (_chip, _files) = (Chip::Lis2de12.plug(), clean_up());
    env::set_current_dir("/tmp")?;
    let edit = |old, new| fs::write("my-chip.dtsi", SOURCE.replace(old, new));
    let line = "attach spi0.1 ./my-chip.dtsi";

    fs::write("my-chip.dtsi", SOURCE)?;
    oxwire(line);
    let compiled = format!("{}/my-chip.dtb", layout::FOLDER);
    let before = fs::read(&compiled)?;

    let misspelt = SOURCE.replace("signed", "singed").replace("cpha", "chpa");
    fs::write("my-chip.dtsi", misspelt)?;
    assert_fails(
        line,
        &[
            "my-chip.dtsi:6: unknown property spi-chpa",
            "my-chip.dtsi:24: unknown property oxwire,singed; the nearest known one is oxwire,signed",
        ],
    );
    edit("[ab]", "[ab")?;
    assert_fails(line, &["my-chip.dtsi:18", "does not compile"]);
    edit("[ab]", "[0xab]")?;
    assert_fails(line, &["my-chip.dtsi:18: bytes are pairs"]);
    edit("length = <2>", "length = <2000>")?;
    assert_fails(line, &["my-chip.dtsi:19: oxwire,length is 2000"]);
    assert_eq!(fs::read(&compiled)?, before);
    assert_eq!(Stream::open(1)?.one()?.values, [-10]);
    Ok(())
}

fn doctor_follows_the_board() -> Result {
    let (_chip, device) = (Chip::Lis2de12.plug(), Device::spi(1));
    module::load("spidev")?;
    device.override_driver("spidev")?;
    let _panel = Chip::Ssd1306.plug();
    let printed = run(&mut command("doctor"), false);
    assert_has(
        &printed.stdout,
        &["spi0.1 is held by spidev", "1-003c is bound to i2c_oled"],
    );
    assert_eq!(printed.stderr, "");
    assert!(
        !printed.stdout.contains("attach 1-003c"),
        "{}",
        printed.stdout
    );

    process::shell("rm /dev/oled0-text; echo hello >/dev/oled0-text");
    let _file = Afterwards("rm -f /dev/oled0-text /dev/oled0-text.~1~");
    assert_has(
        &run(&mut command("doctor"), false).stdout,
        &[
            "/dev/oled0-text is another file",
            "sudo oxwire attach 1-003c",
        ],
    );
    oxwire("attach 1-003c");
    let printed = run(&mut command("doctor"), false);
    assert!(
        !printed.stdout.contains("attach 1-003c"),
        "{}",
        printed.stdout
    );
    Ok(())
}
