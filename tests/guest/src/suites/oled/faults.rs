// SPDX-License-Identifier: GPL-2.0

//! A bus or an adapter that fails.

use super::rig::{
    bytes_sent,
    node,
    open,
    Adapter,
    Rig,
    FRAME,
    TEXT, //
};
use control::{
    Fault,
    Panel,
    OLED0, //
};
use oxwire_guest::{
    framebuffer::Framebuffer,
    picture::Picture,
    prelude::*, //
};
use std::{
    fs,
    io,
    path::Path, //
};

pub const TESTS: &[Test] = &[
    test_of!(probing_says_when_there_is_no_panel, On::KERNELS),
    test_of!(a_dead_panel_gives_the_bus_error_and_comes_back, On::KERNELS),
    test_of!(a_nack_at_any_byte_of_a_command_does_no_harm, On::STOCK),
    test_of!(any_adapters_error_is_a_documented_one, On::STOCK),
    test_of!(a_signal_does_not_cut_an_update_short, On::KERNELS),
    test_of!(success_needs_a_redraw_without_a_failure, On::STOCK),
    test_of!(
        the_chunk_size_gets_round_an_undeclared_limit,
        On::STOCK.and(On::PI2)
    ),
];

fn probing_says_when_there_is_no_panel() -> Result {
    Board::open()?.set_panel(OLED0, None)?;
    let mut log = KernelLog::from_now();
    let _overlay = Overlay::on(Bus::I2c, node("ssd1306"))?;
    log.assert_contains("no panel answers at address 0x3c");
    assert_eq!(Chip::Ssd1306.device().driver(), None);
    assert!(!Path::new(FRAME).exists());
    Ok(())
}

fn a_dead_panel_gives_the_bus_error_and_comes_back() -> Result {
    let mut rig = Rig::new()?;
    let picture = rig.noise();
    let mut log = KernelLog::from_now();
    rig.board.inject(Fault::PowerOff { address: OLED0 })?;
    rig.board.clear()?;
    assert_errno!(fs::write(FRAME, &picture.bytes), EREMOTEIO);
    assert_eq!(rig.board.counters()?.i2c_failures, 8);
    log.assert_contains("cannot update the panel");
    assert_errno!(fs::write(TEXT, "x"), EREMOTEIO);
    assert_errno!(rig.device.write("contrast", 3), EREMOTEIO);

    rig.board.heal()?;
    rig.show(&picture)?;
    assert_eq!(rig.panel().contrast, 3);
    Ok(())
}

/// A command that breaks off takes the next byte for its argument. Were it simply sent again, the
/// contrast would be run as a command, and this one lights every pixel.
fn a_nack_at_any_byte_of_a_command_does_no_harm() -> Result {
    const CONTRAST: u8 = 0xa5;
    let mut rig = Rig::with(
        Panel::SSD1306_96X16,
        node("ssd1306").u32("solomon,width", 96),
    )?;
    let picture = Picture::noise(96, 16, &mut rig.rng);
    rig.show(&picture)?;
    rig.device.write("contrast", CONTRAST)?;
    // Waking sends the whole set-up.
    for byte in 0..50 {
        rig.device.write("blank", 1)?;
        rig.board.inject(Fault::I2cNack { after: vec![byte] })?;
        rig.device.write("blank", 0)?;
        assert_eq!(
            (rig.glass(), rig.panel().contrast),
            (picture.clone(), CONTRAST),
            "byte {byte}"
        );
    }
    Ok(())
}

fn any_adapters_error_is_a_documented_one() -> Result {
    for (errno, name) in [
        (libc::EBUSY, "EBUSY"),
        (libc::EAGAIN, "EAGAIN"),
        (libc::EINTR, "EINTR"),
    ] {
        let adapter = Adapter::FailsWith(errno);
        let mut rig = Rig::on(adapter, Panel::SSD1306_128X64, node("ssd1306"))?;
        let (picture, mut log) = (rig.noise(), KernelLog::from_now());
        rig.board.inject(Fault::PowerOff { address: OLED0 })?;
        assert_errno!(fs::write(FRAME, &picture.bytes), EIO);
        log.assert_contains(&format!("cannot update the panel ({name})"));
        assert_errno!(open(FRAME, 0)?.sync_all(), EIO);
        assert_errno!(rig.device.write("contrast", 3), EIO);
        rig.board.heal()?;
        rig.show(&picture)?;
    }
    Ok(())
}

fn a_signal_does_not_cut_an_update_short() -> Result {
    type Call = fn(&Rig, &Picture) -> io::Result<()>;
    let calls: [(u8, Call); 3] = [
        (0, |_, picture| fs::write(FRAME, &picture.bytes)),
        (1, |rig, _| rig.device.write("blank", 0)),
        (1, |rig, _| Framebuffer::open(&rig.device)?.blank(false)),
    ];
    let adapter = Adapter::Interruptible;
    let mut rig = Rig::on(adapter, Panel::SSD1306_128X64, node("ssd1306"))?;
    let _framebuffer = Framebuffer::add(&rig.device)?;
    let mut log = KernelLog::from_now();
    for (blank, call) in calls {
        let picture = rig.noise();
        rig.device.write("blank", blank)?;
        if blank == 1 {
            fs::write(FRAME, &picture.bytes)?;
        }
        rig.board.set_real_time(true)?;
        rig.board.clear()?;
        let caller = process::fork(|| {
            sys::interrupt_on(libc::SIGALRM)?;
            call(&rig, &picture)?;
            assert_eq!(rig.glass(), picture);
            Ok(())
        });
        wait_until("the update has begun", || {
            bytes_sent(&rig.board).is_ok_and(|sent| sent > 0)
        });
        caller.signal(libc::SIGALRM);
        caller.join();
        rig.board.set_real_time(false)?;
    }
    assert_eq!(log.lines(), [""; 0]);
    Ok(())
}

/// Any failed transfer may have been a loss of power, even one in the third redraw.
fn success_needs_a_redraw_without_a_failure() -> Result {
    let mut rig = Rig::on(Adapter::Bytes, Panel::SSD1306_128X64, node("ssd1306"))?;
    let picture = rig.noise();
    // A redraw is about 3,200 bytes on this adapter.
    rig.board.clear()?;
    let after = vec![1500, 5000, 8500];
    rig.board.inject(Fault::I2cNack { after })?;
    rig.cut_power(8500)?;
    rig.show(&picture)?;
    assert!(rig.board.counters()?.i2c_failures >= 3);
    Ok(())
}

fn the_chunk_size_gets_round_an_undeclared_limit() -> Result {
    let mut rig = Rig::new()?;
    let picture = rig.noise();
    rig.board.inject(Fault::I2cWriteLimit { bytes: 61 })?;
    assert_errno!(
        fs::write(FRAME, &picture.bytes),
        ETIMEDOUT | EIO | EREMOTEIO
    );
    rig.board.clear()?;
    rig.device.write("chunk_size", 61)?;
    assert_eq!((rig.glass(), rig.longest_write()?), (picture, 61));

    // A USB adapter has no device tree to say so, and sysfs comes only after probe.
    let mut log = KernelLog::from_now();
    rig.device.unbind()?;
    rig.device.bind("i2c_oled")?;
    log.assert_contains("long writes fail");
    rig.show_noise()?;
    Ok(())
}
