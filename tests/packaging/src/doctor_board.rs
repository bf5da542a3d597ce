// SPDX-License-Identifier: GPL-2.0

//! Doctor's diagnoses of a running board.

use crate::{
    machine::*,
    scratch::run_silently,
    tree::PI_OWN, //
};

const SPI_DEVICE: &str = "sys/bus/spi/devices/spi0.1";

fn add_node(machine: &Machine, path: &str, compatible: &str, reg: u32) {
    let node = format!("{DEVICE_TREE}/{path}");
    machine.write(&format!("{node}/compatible"), format!("{compatible}\0"));
    machine.write(&format!("{node}/reg"), reg.to_be_bytes());
}

fn add_device(machine: &Machine, device: &str, node: &str, driver: &str) {
    machine.remove(device);
    machine.link(
        &format!("{device}/of_node"),
        &format!("{DEVICE_TREE}/{node}"),
    );
    machine.write(&format!("sys/drivers/{driver}/bind"), "");
    machine.link(
        &format!("{device}/driver"),
        &format!("sys/drivers/{driver}"),
    );
}

/// Has `stat` find the character device 10:258, of this `group`, at every path.
fn give_nodes_to(machine: &Machine, group: &str) {
    let script = format!("[ $1 = -c ] && echo {group} || echo character special file a:102");
    machine.program("bin/stat", &script);
}

/// A Pi with a working chip on spi0.1, as the user `pi` sees it.
fn board() -> Machine {
    let machine = Machine::healthy();
    add_node(&machine, "spi/chip@1", "oxwire,spi-proto", 1);
    add_node(&machine, "spi/spidev@1", "spidev", 1);
    add_device(&machine, SPI_DEVICE, "spi/chip@1", "spi_proto");
    machine.write(&format!("{SPI_DEVICE}/misc/spi_proto0.1/dev"), "10:258");
    machine.write("sys/module/spi_proto/refcnt", "0");
    machine.write("lib/firmware/oxwire/adxl345.dtb", "");
    give_nodes_to(&machine, "spi");
    machine.program("bin/id", "[ $1 = -un ] && echo pi || echo pi spi i2c");
    machine
}

#[track_caller]
fn assert_diagnosis(machine: &Machine, cause: &str, cure: &str) {
    assert_findings(&machine.make(&["doctor"]), &[(cause, cure)]);
}

#[test]
fn a_working_board_passes() {
    let output = board().make(&["doctor"]).unwrap();
    assert!(output.contains("spi0.1 is bound to spi_proto"), "{output}");
    assert!(output.contains("/dev/spi_proto0.1"), "{output}");
}

#[test]
fn a_panel_on_spi_passes() {
    let (machine, device) = (Machine::healthy(), "sys/bus/spi/devices/spi0.0");
    add_node(
        &machine,
        "spi/oled@0",
        "oxwire,sh1106-spi\0oxwire,sh1106",
        0,
    );
    machine.write(&format!("{DEVICE_TREE}/spi/oled@0/dc-gpios"), [0; 12]);
    add_device(&machine, device, "spi/oled@0", "i2c_oled");
    machine.write(&format!("{device}/misc/oled0/dev"), "10:258");
    give_nodes_to(&machine, "i2c");
    machine.program("bin/id", "[ $1 = -un ] && echo pi || echo pi i2c");
    let output = machine.make(&["doctor"]).unwrap();
    assert!(output.contains("spi0.0 is bound to i2c_oled"), "{output}");
    assert!(output.contains("/dev/oled0"), "{output}");
}

#[test]
fn layout_files_not_installed() {
    let machine = board();
    machine.remove("lib/firmware/oxwire");
    assert_diagnosis(&machine, "has no layout files", "make install");
}

#[test]
fn parameters_that_the_firmware_drops() {
    let (machine, config) = (board(), "boot/firmware/config.txt");
    let overlay = machine.path("boot/firmware/overlays/oxwire-oled.dtbo");
    std::fs::create_dir_all(machine.path("boot/firmware/overlays")).unwrap();
    run_silently(&mut PI_OWN.build("oxwire-oled", &overlay));

    let line = "dtoverlay=oxwire-oled,sh1106,addr=0x3d,rotation=180,speed=400000,contrast=200";
    machine.write(config, format!("{line} # a comment\r\ndtparam=audio=on\n"));
    machine.make(&["doctor"]).unwrap();
    machine.write(config, format!("{line},font=VGA8x16,idle_timeout=600\n"));
    assert_diagnosis(&machine, "drops 'meout=600'", "dtparam=");
    machine.write(config, line.replace("rotation", "rotaton"));
    assert_diagnosis(&machine, "no parameter rotaton", "config.txt");
}

#[test]
fn overlay_not_applied() {
    let machine = board();
    machine.remove(SPI_DEVICE);
    machine.write(&format!("{DEVICE_TREE}/spi/chip@1/status"), "disabled\0");
    assert_diagnosis(&machine, "no Oxwire overlay is applied", "config.txt");
}

#[test]
fn a_panel_that_was_attached_needs_no_overlay() {
    let (machine, device) = (board(), "sys/bus/i2c/devices/1-003c");
    machine.remove(SPI_DEVICE);
    machine.remove(&format!("{DEVICE_TREE}/spi/chip@1"));
    machine.write("sys/drivers/i2c_oled/bind", "");
    machine.link(&format!("{device}/driver"), "sys/drivers/i2c_oled");
    machine.write(&format!("{device}/misc/oled0/dev"), "10:258");
    assert_diagnosis(&machine, "not belong to group i2c", "oxwire-activate");
    give_nodes_to(&machine, "i2c");
    let output = machine.make(&["doctor"]).unwrap();
    assert!(output.contains("1-003c is bound to i2c_oled"), "{output}");
}

#[test]
fn spidev_has_the_chip_select_for_want_of_an_overlay() {
    let machine = board();
    machine.remove(&format!("{DEVICE_TREE}/spi/chip@1"));
    add_device(&machine, SPI_DEVICE, "spi/spidev@1", "spidev");
    let expected = [
        ("no Oxwire overlay", "reboot"),
        ("spi0.1 is held by spidev", "cs=1"),
    ];
    assert_findings(&machine.make(&["doctor"]), &expected);
}

#[test]
fn spidev_has_the_chip_select_despite_the_overlay() {
    let machine = board();
    add_device(&machine, SPI_DEVICE, "spi/spidev@1", "spidev");
    assert_diagnosis(
        &machine,
        "chip select of spi0.1 is held by spidev",
        "remove the overlay",
    );
}

#[test]
fn spidev_on_another_chip_select_is_no_problem() {
    let machine = board();
    add_node(&machine, "spi/spidev@0", "spidev", 0);
    add_device(
        &machine,
        "sys/bus/spi/devices/spi0.0",
        "spi/spidev@0",
        "spidev",
    );
    machine.make(&["doctor"]).unwrap();
}

#[test]
fn spidev_was_bound_to_our_device() {
    let machine = board();
    add_device(&machine, SPI_DEVICE, "spi/chip@1", "spidev");
    assert_diagnosis(
        &machine,
        "spi0.1 is held by spidev",
        "remove what binds spidev",
    );
}

#[test]
fn another_driver_has_the_panels_address() {
    let machine = board();
    add_node(&machine, "i2c/oled@3c", "oxwire,ssd1306", 0x3c);
    add_node(&machine, "i2c/ssd1306@3c", "solomon,ssd1306", 0x3c);
    add_device(
        &machine,
        "sys/bus/i2c/devices/1-003c",
        "i2c/ssd1306@3c",
        "ssd130x-i2c",
    );
    assert_diagnosis(
        &machine,
        "address of 1-003c is held by ssd130x-i2c",
        "remove the overlay",
    );
}

#[test]
fn the_bus_is_not_running() {
    let machine = board();
    machine.remove(SPI_DEVICE);
    assert_diagnosis(
        &machine,
        "bus of /spi/chip@1 is not running",
        "controller's driver",
    );
}

#[test]
fn the_module_refused_or_is_not_loaded_or_is_not_installed() {
    let machine = board();
    machine.remove(&format!("{SPI_DEVICE}/driver"));
    assert_diagnosis(&machine, "spi_proto refused spi0.1", "dmesg");

    machine.remove("sys/module/spi_proto");
    machine.program("bin/modinfo", "exit 0");
    assert_diagnosis(&machine, "installed but not loaded", "modprobe spi_proto");

    machine.program("bin/modinfo", "exit 1");
    assert_diagnosis(&machine, "spi_proto is not installed", "make install");
}

#[test]
fn the_udev_rules_are_not_applied() {
    let machine = board();
    give_nodes_to(&machine, "root");
    assert_diagnosis(&machine, "does not belong to group spi", "oxwire-activate");
}

#[test]
fn the_user_is_not_in_the_group() {
    let machine = board();
    machine.program("bin/id", "[ $1 = -un ] && echo pi || echo pi spinners");
    assert_diagnosis(
        &machine,
        "pi may not use /dev/spi_proto0.1",
        "adduser pi spi",
    );
}

#[test]
fn a_stream_without_its_iio_device() {
    let machine = board();
    let child = format!("{SPI_DEVICE}/spi_proto_iio.0.auto");
    machine.write(&format!("{child}/modalias"), "platform:spi_proto_iio");
    machine.program("bin/modinfo", "true");
    let cause = "spi_proto_iio is installed but not loaded";
    assert_diagnosis(&machine, cause, "modprobe spi_proto_iio");

    machine.link(&format!("{child}/driver"), "sys/drivers/spi_proto");
    machine.write(&format!("{SPI_DEVICE}/iio:device0/dev"), "10:258");
    let output = machine.make(&["doctor"]).unwrap();
    assert!(output.contains("/dev/iio:device0"), "{output}");
}
