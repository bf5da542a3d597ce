// SPDX-License-Identifier: GPL-2.0

//! Taking the framebuffer away while it is in use. The debug kernel's checkers judge much of this.

use super::{
    framebuffer::NODE,
    rig::{
        bytes_sent,
        node,
        Adapter,
        Rig, //
    }, //
};
use control::Panel;
use oxwire_guest::{
    console,
    framebuffer::{
        pixels,
        Framebuffer, //
    },
    power,
    prelude::*, //
};
use std::{
    fs,
    io::{
        self,
        Write, //
    },
    os::unix::fs::FileExt,
    sync::{
        atomic::{
            AtomicBool,
            AtomicUsize,
            Ordering::Relaxed, //
        },
        Barrier,
    },
    thread,
    time::{
        Duration,
        Instant, //
    }, //
};

const BOTH: On = On::DEBUG.and(On::PI2);

pub const TESTS: &[Test] = &[
    test_of!(old_files_and_mappings_reach_nothing, On::KERNELS),
    test_of!(it_may_go_while_all_are_drawing, BOTH),
    test_of!(its_users_keep_the_module_loaded, BOTH),
    test_of!(the_module_may_go_during_the_last_close, On::KERNELS),
    test_of!(it_survives_sleep, BOTH),
    test_of!(the_adapter_may_go_during_sleep, BOTH),
];

/// The ways to remove the framebuffer, such that it can be added again.
const REMOVALS: [fn(&Device) -> io::Result<()>; 2] = [
    |device| device.write("framebuffer", 0),
    |device| device.unbind().and_then(|()| device.bind("i2c_oled")),
];

fn old_files_and_mappings_reach_nothing() -> Result {
    let mut rig = Rig::new()?;
    for remove in REMOVALS {
        // With the console on it, and with pages that have been written and some that have not.
        rig.device.write("framebuffer", 1)?;
        let old = Framebuffer::open(&rig.device)?;
        let mapping = old.map()?;
        mapping.write(0, &[0xff; 5000]);
        remove(&rig.device)?;
        assert!(!fs::exists(NODE)?);

        // The next framebuffer has the same number.
        let _new = Framebuffer::add(&rig.device)?;
        let picture = rig.show_noise()?;
        rig.board.clear()?;
        let stale = pixels(&rig.noise());
        mapping.write(0, &stale);
        old.file.sync_all()?;
        assert_same_bytes(&mapping.read(0, stale.len()), &stale);
        assert_errno!(old.file.write_at(&stale, 0), ENODEV);
        assert_errno!(old.blank(true), ENODEV);
        // The last reference goes with a change still waiting.
        drop(old);
        mapping.write(0, &stale);
        drop(mapping);
        assert_eq!(bytes_sent(&rig.board)?, 0);
        assert_eq!(rig.frame()?, picture);
        rig.device.write("framebuffer", 0)?;
    }
    Ok(())
}

/// Uses of a framebuffer, which may go at any moment.
const USES: [fn(&Device, &mut Rng) -> io::Result<()>; 4] = [
    |_, rng| writeln!(console::open()?, "{:x}", rng.u32()),
    |device, rng| {
        let mapping = Framebuffer::open(device)?.map()?;
        for _ in 0..4 {
            mapping.write(rng.range(0..32_000), &rng.bytes(700));
            thread::sleep(Duration::from_millis(10));
        }
        Ok(())
    },
    |device, rng| {
        let framebuffer = Framebuffer::open(device)?;
        framebuffer.file.write_all_at(&rng.bytes(700), 0)?;
        framebuffer.set_mode(framebuffer.mode()?)?;
        framebuffer.blank(true).and(framebuffer.blank(false))?;
        framebuffer.file.sync_all()
    },
    |device, rng| {
        // Not `Device::write`, which would try to create a file that has gone.
        let path = device.path().join("rotation");
        let mut file = fs::File::options().write(true).open(path)?;
        file.write_all(rng.pick(&[&b"0"[..], b"90"]))
    },
];

fn it_may_go_while_all_are_drawing() -> Result {
    /// Ends the threads, even if the test fails.
    struct Stop<'a>(&'a AtomicBool);
    impl Drop for Stop<'_> {
        fn drop(&mut self) {
            self.0.store(true, Relaxed);
        }
    }

    let mut rig = Rig::new()?;
    let (device, rng) = (&rig.device, &mut rig.rng);
    let (stopped, successes) = (&AtomicBool::new(false), USES.map(|_| AtomicUsize::new(0)));
    thread::scope(|scope| -> Result {
        let _stop = Stop(stopped);
        for (run, successes) in USES.iter().zip(&successes) {
            let mut rng = rng.split();
            scope.spawn(move || {
                while !stopped.load(Relaxed) {
                    match run(device, &mut rng) {
                        Ok(()) => _ = successes.fetch_add(1, Relaxed),
                        failed => assert_errno!(failed, ENOENT | ENODEV | ESHUTDOWN),
                    }
                    thread::sleep(Duration::from_millis(rng.range(1..30) as u64));
                }
            });
        }
        for remove in REMOVALS.iter().cycle().take(scale(4, 300)) {
            device.write("framebuffer", 1)?;
            successes.iter().for_each(|count| count.store(0, Relaxed));
            wait_until("all are drawing", || {
                successes.iter().all(|count| count.load(Relaxed) > 0)
            });
            remove(device)?;
        }
        Ok(())
    })?;
    // The console may have been left blanked, when the framebuffer went between two calls.
    device.write("framebuffer", 1)?;
    Ok(Framebuffer::open(device)?.blank(false)?)
}

fn its_users_keep_the_module_loaded() -> Result {
    let rig = Rig::new()?;
    rig.device.write("framebuffer", 1)?;
    assert_errno!(module::unload("i2c_oled"), EWOULDBLOCK, "with the console");
    console::unbind()?;
    let mapping = Framebuffer::open(&rig.device)?.map()?;
    rig.device.write("framebuffer", 0)?;
    assert_errno!(module::unload("i2c_oled"), EWOULDBLOCK, "with a mapping");
    drop(mapping);

    drop(Framebuffer::add(&rig.device)?);
    module::unload("i2c_oled")?;
    assert!(!fs::exists(NODE)?);
    Ok(module::load("i2c_oled")?)
}

/// The core lets go of the module before it has finished with the file.
fn the_module_may_go_during_the_last_close() -> Result {
    let is_unused = || fs::read("/sys/module/i2c_oled/refcnt").map_or(true, |n| n != b"1\n");
    let rig = Rig::new()?;
    let framebuffer = Framebuffer::add(&rig.device)?;
    rig.device.unbind()?;
    assert!(!is_unused());

    let (watching, unloaded) = (Barrier::new(2), AtomicBool::new(false));
    sys::pin_to_cpu(0, 1)?;
    thread::scope(|scope| {
        // From that moment on, this keeps the closing thread off their CPU.
        scope.spawn(|| {
            sys::become_real_time().expect("root may");
            watching.wait();
            while !is_unused() {
                thread::sleep(Duration::from_micros(500));
            }
            let start = Instant::now();
            while !unloaded.load(Relaxed) && start.elapsed() < Duration::from_secs(2) {
                std::hint::spin_loop();
            }
        });
        scope.spawn(|| {
            sys::pin_to_cpu(0, 0).expect("there is a first CPU");
            wait_until("it unloads", || module::unload("i2c_oled").is_ok());
            unloaded.store(true, Relaxed);
        });
        watching.wait();
        thread::sleep(Duration::from_millis(50));
        drop(framebuffer);
    });
    module::load("i2c_oled")?;
    assert_eq!(rig.device.driver().as_deref(), Some("i2c_oled"));
    Ok(())
}

fn it_survives_sleep() -> Result {
    let mut rig = Rig::new()?;
    rig.device.write("framebuffer", 1)?;
    let mapping = Framebuffer::open(&rig.device)?.map()?;
    let (before, after) = (rig.noise(), rig.noise());
    mapping.write(0, &pixels(&before));
    power::sleep(0)?;
    wait_until("the picture is back", || rig.glass() == before);
    mapping.write(0, &pixels(&after));
    wait_until("the next picture shows", || rig.glass() == after);
    Ok(())
}

fn the_adapter_may_go_during_sleep() -> Result {
    let node = node("ssd1306").flag("oxwire,framebuffer");
    let mut rig = Rig::on(Adapter::Usb, Panel::SSD1306_128X64, node)?;
    let framebuffer = Framebuffer::open(&rig.device)?;
    let mapping = framebuffer.map()?;
    mapping.write(0, &pixels(&rig.noise()));
    power::sleep(0)?;
    mapping.write(0, &pixels(&rig.noise()));
    framebuffer.file.sync_all()?;
    assert!(!rig.panel().display_on);
    assert_errno!(framebuffer.mode(), ENODEV);
    Ok(())
}
