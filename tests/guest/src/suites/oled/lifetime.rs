// SPDX-License-Identifier: GPL-2.0

//! Binding, unbinding, sleeping, and the panel's supply.

use super::rig::{
    bus,
    bytes_sent,
    device,
    node,
    open,
    take_writes,
    Adapter,
    Rig,
    FRAME,
    SWITCH_OFF,
    TEXT, //
};
use control::{
    Panel,
    PanelState,
    OLED0,
    OLED_RESET_GPIOS,
    OLED_SUPPLY_GPIOS, //
};
use oxwire_guest::{
    links,
    overlay,
    picture::Picture,
    power,
    prelude::*, //
};
use std::{
    fs,
    io::{
        Read,
        Write, //
    },
    path::Path,
    thread,
};

pub const TESTS: &[Test] = &[
    test_of!(unbinding_switches_off_and_tells_open_files, On::KERNELS),
    test_of!(unbinding_ends_writes_that_are_under_way, On::KERNELS),
    test_of!(a_killed_writer_stops_between_frames, On::STOCK),
    test_of!(any_signal_ends_a_write_between_frames, On::STOCK),
    test_of!(
        sleep_cuts_the_supply_and_waking_redraws,
        On::DEBUG.and(On::PI2)
    ),
    test_of!(the_adapter_may_go_during_sleep, On::DEBUG.and(On::PI2)),
    test_of!(a_panel_can_be_added_without_a_device_tree, On::KERNELS),
    test_of!(a_panels_link_does_not_depend_on_the_others, On::STOCK),
    test_of!(mainlines_devices_are_left_alone, On::STOCK),
];

fn unbinding_switches_off_and_tells_open_files() -> Result {
    let mut rig = Rig::new()?;
    let picture = rig.show_noise()?;
    let mut files = [open(FRAME, libc::O_TRUNC)?, open(TEXT, libc::O_TRUNC)?];
    files
        .iter_mut()
        .try_for_each(|file| file.write_all(b"unfinished"))?;
    rig.device.unbind()?;
    assert!(!rig.panel().display_on);
    assert!(!Path::new(FRAME).exists() && !Path::new(TEXT).exists());

    // The old files must not reach the panel through its next binding either.
    rig.device.bind("i2c_oled")?;
    rig.show(&picture)?;
    rig.board.clear()?;
    assert_errno!(files[0].read(&mut [0]), ESHUTDOWN);
    for mut file in files {
        assert_errno!(file.write(b"x"), ESHUTDOWN);
        assert_errno!(file.sync_all(), ESHUTDOWN);
        assert_ne!(sys::poll(&file, 0, None)? & libc::POLLHUP, 0);
    }
    assert_eq!(bytes_sent(&rig.board)?, 0);
    Ok(())
}

fn unbinding_ends_writes_that_are_under_way() -> Result {
    for _ in 0..scale(2, 200) {
        let mut rig = Rig::new()?;
        let mut writers = Vec::new();
        for (path, flags) in [
            (FRAME, 0),
            (FRAME, libc::O_NONBLOCK),
            (TEXT, libc::O_APPEND),
        ] {
            let (mut file, mut rng) = (open(path, flags)?, rig.rng.split());
            writers.push(thread::spawn(move || -> std::io::Result<()> {
                loop {
                    file.write_all(&rng.bytes(700))?;
                    thread::yield_now();
                }
            }));
        }
        rig.board.clear()?;
        wait_until("frames flow", || {
            bytes_sent(&rig.board).is_ok_and(|sent| sent > 3000)
        });

        let board = Board::open()?;
        drop(rig);
        for writer in writers {
            assert_errno!(writer.join().expect("it does not panic"), ESHUTDOWN);
        }
        let last = take_writes(&board)?.pop().expect("there was traffic");
        assert!(last.ends_with(&SWITCH_OFF));
    }
    Ok(())
}

fn a_killed_writer_stops_between_frames() -> Result {
    let mut rig = Rig::new()?;
    let film = rig.rng.bytes(1000 * 1024);
    rig.board.set_real_time(true)?;
    rig.board.clear()?;
    let writer = process::fork(|| Ok(fs::write(FRAME, &film)?));
    wait_until("the film plays", || {
        bytes_sent(&rig.board).is_ok_and(|sent| sent > 0)
    });
    writer.signal(libc::SIGKILL);
    assert!(!writer.wait().success());
    let glass = rig.glass();
    assert!(film
        .chunks(1024)
        .take(500)
        .any(|frame| frame == glass.bytes));
    Ok(())
}

fn any_signal_ends_a_write_between_frames() -> Result {
    let mut rig = Rig::new()?;
    let film = rig.rng.bytes(1000 * 1024);
    rig.board.set_real_time(true)?;
    rig.board.clear()?;
    let writer = process::fork(|| {
        sys::interrupt_on(libc::SIGINT)?;
        let written = fs::File::create(FRAME)?.write(&film)?;
        assert!(written < film.len() / 2 && written % 1024 == 0, "{written}");
        Ok(())
    });
    wait_until("the film plays", || {
        bytes_sent(&rig.board).is_ok_and(|sent| sent > 0)
    });
    writer.signal(libc::SIGINT);
    writer.join();
    Ok(())
}

fn sleep_cuts_the_supply_and_waking_redraws() -> Result {
    const ACTIVE_LOW: u32 = 1;
    const SUPPLY: u32 = 0x1_0000;
    let gpio = overlay::phandle("/soc/gpio@7e200000");
    let [reset, enable] = [OLED_RESET_GPIOS[0], OLED_SUPPLY_GPIOS[0]];
    let regulator = Node::new("oled-supply")
        .string("compatible", "regulator-fixed")
        .string("regulator-name", "oled")
        .cells("gpio", &[gpio, enable.into(), 0])
        .flag("enable-active-high")
        .u32("phandle", SUPPLY);
    let _regulator = Overlay::under("/", regulator)?;
    let node = node("ssd1306")
        .cells("reset-gpios", &[gpio, reset.into(), ACTIVE_LOW])
        .u32("vbat-supply", overlay::phandle("/oled-supply"));
    let mut rig = Rig::with(Panel::SSD1306_128X64, node)?;
    let picture = rig.show_noise()?;
    rig.device.write("contrast", 200)?;
    rig.device.write("brightness", 20)?;
    let before = rig.panel();

    rig.board.clear()?;
    power::sleep(0)?;
    assert!(take_writes(&rig.board)?[0].ends_with(&SWITCH_OFF));
    let resets = rig.panel().resets;
    assert!(resets > before.resets);
    assert_eq!(rig.glass(), picture);
    assert_eq!(rig.panel(), PanelState { resets, ..before });
    // The panel's thread is awake again too.
    let picture = Picture::noise(128, 64, &mut rig.rng);
    open(FRAME, libc::O_NONBLOCK)?.write_all(&picture.bytes)?;
    wait_until("the frame shows", || rig.glass() == picture);

    let levels = || [reset, enable].map(|line| rig.board.gpio_level(line).ok());
    assert_eq!(levels(), [Some(true); 2]);
    rig.device.unbind()?;
    assert_eq!(levels()[1], Some(false));
    Ok(())
}

fn the_adapter_may_go_during_sleep() -> Result {
    let rig = Rig::on(Adapter::Usb, Panel::SSD1306_128X64, node("ssd1306"))?;
    let mut frame = open(FRAME, 0)?;
    power::sleep(0)?;
    assert!(!rig.panel().display_on);
    assert_errno!(frame.write(b"x"), ESHUTDOWN);
    Ok(())
}

fn a_panel_can_be_added_without_a_device_tree() -> Result {
    let bus = Device::new("i2c", "i2c-1");
    let picture = Picture::noise(128, 64, &mut Rng::seeded());
    bus.write("new_device", "oxwire,ssd1306 0x3c")?;
    let shown = fs::write(FRAME, &picture.bytes).and_then(|()| Board::open()?.panel(OLED0));
    bus.write("delete_device", "0x3c")?;
    assert_eq!(Picture::from(shown?), picture);
    Ok(())
}

fn mainlines_devices_are_left_alone() -> Result {
    let _overlay = Overlay::on(bus(), node("").string("compatible", "solomon,ssd1306"))?;
    assert_eq!(device().driver(), None);
    Ok(())
}

/// These links stand in for udev's, whose rule `tests/package/check` tests.
fn a_panels_link_does_not_depend_on_the_others() -> Result {
    let target = |name: &str| fs::canonicalize(format!("/dev/oled/by-path/{name}")).ok();
    let own = device().name().to_owned();
    for others in [0, 1] {
        let _first = (others == 1).then(|| Chip::Sh1106.plug());
        let _panel = Overlay::on(bus(), node("ssd1306"))?;
        links::update()?;
        for suffix in ["", "-text"] {
            let node = format!("/dev/oled{others}{suffix}");
            assert_eq!(target(&format!("{own}{suffix}")), Some(node.into()));
        }
    }
    links::update()?;
    assert_eq!(fs::read_dir("/dev/oled/by-path")?.count(), 0);
    Ok(())
}
