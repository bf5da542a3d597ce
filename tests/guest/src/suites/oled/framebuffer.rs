// SPDX-License-Identifier: GPL-2.0

//! `/dev/fbN`, as programs use it.

use super::rig::{
    append,
    bytes_sent,
    node,
    Rig,
    FRAME, //
};
use control::{
    Fault,
    Panel,
    OLED0, //
};
use oxwire_guest::{
    console,
    framebuffer::{
        pixels,
        Framebuffer,
        PIXEL_LEN, //
    },
    picture::Picture,
    prelude::*, //
};
use std::{
    fs::{
        self,
        File, //
    },
    io::{
        Seek,
        SeekFrom,
        Write, //
    },
    os::unix::fs::FileExt,
    sync::atomic::{
        AtomicBool,
        Ordering::Relaxed, //
    },
    thread,
    time::{
        Duration,
        Instant, //
    }, //
};

pub const NODE: &str = "/dev/fb0";
const BOARDS: On = On::STOCK.and(On::PI2);

pub const TESTS: &[Test] = &[
    test_of!(it_comes_and_goes_on_request, BOARDS),
    test_of!(the_device_tree_can_ask_for_it, On::STOCK),
    test_of!(writes_and_mappings_reach_the_panel, On::KERNELS),
    test_of!(whole_frames_are_never_torn, On::KERNELS),
    test_of!(a_write_may_come_from_its_own_mapping, On::KERNELS),
    test_of!(all_nodes_share_one_picture, BOARDS),
    test_of!(grey_is_dithered_and_stays_still, On::STOCK),
    test_of!(it_follows_rotation, BOARDS),
    test_of!(it_follows_blanking, On::STOCK),
    test_of!(a_failed_update_is_made_up_for, On::STOCK),
    test_of!(a_mapped_clock_sends_its_digits, On::STOCK),
    test_of!(changes_show_within_100_ms, On::ICOUNT),
    test_of!(an_idle_one_costs_nothing, On::ICOUNT),
    test_of!(the_module_loads_without_framebuffer_support, On::STOCK),
];

/// Writes a picture, and waits for it with `fsync`.
fn show(framebuffer: &Framebuffer, picture: &Picture) -> std::io::Result<()> {
    framebuffer.file.write_all_at(&pixels(picture), 0)?;
    framebuffer.file.sync_all()
}

fn it_comes_and_goes_on_request() -> Result {
    let mut rig = Rig::new()?;
    let picture = rig.show_noise()?;
    assert_eq!(rig.device.read("framebuffer")?, "0");
    assert!(!fs::exists(NODE)?);

    rig.board.clear()?;
    let framebuffer = Framebuffer::add(&rig.device)?;
    rig.device.write("framebuffer", 1)?;
    assert_eq!(rig.device.read("framebuffer")?, "1");
    assert!(!fs::exists("/dev/fb1")?);
    assert_same_bytes(&fs::read(NODE)?, &pixels(&picture));

    // The size, the virtual size, the offsets and the depth; then red, green, blue and alpha.
    let mode = framebuffer.mode()?;
    assert_eq!(mode[..8], [128, 64, 128, 64, 0, 0, 32, 0]);
    assert_eq!(mode[8..20], [16, 8, 0, 8, 8, 0, 0, 8, 0, 0, 0, 0]);
    assert_eq!(framebuffer.lengths()?, (128 * 64 * 4, 128 * 4));
    let mut other = mode;
    (other[3], other[6]) = (128, 16);
    // Every bit is set but `FB_ACTIVATE_INV_MODE`, which asks to delete a mode.
    for asked in [mode, other, [!0x100; 40]] {
        assert_eq!(framebuffer.set_mode(asked)?, mode);
    }

    for _ in 0..2 {
        rig.device.write("framebuffer", 0)?;
    }
    assert_eq!(rig.device.read("framebuffer")?, "0");
    assert!(!fs::exists(NODE)?);
    assert_eq!(bytes_sent(&rig.board)?, 0);
    assert_eq!(rig.frame()?, picture);
    Ok(())
}

fn the_device_tree_can_ask_for_it() -> Result {
    let node = node("ssd1306").flag("oxwire,framebuffer");
    let rig = Rig::with(Panel::SSD1306_128X64, node.u32("rotation", 90))?;
    assert_eq!(rig.device.read("framebuffer")?, "1");
    assert_eq!(Framebuffer::open(&rig.device)?.mode()?[..2], [64, 128]);
    Ok(())
}

fn writes_and_mappings_reach_the_panel() -> Result {
    // The second one's memory ends within a page.
    for panel in [Panel::SSD1306_128X64, Panel::SSD1306_72X40] {
        let node = node("ssd1306")
            .u32("solomon,width", panel.width.into())
            .u32("solomon,height", panel.height.into());
        let mut rig = Rig::with(panel, node)?;
        let mut rng = rig.rng.split();
        let mut noise = || Picture::noise(panel.width.into(), panel.height.into(), &mut rng);
        let framebuffer = Framebuffer::add(&rig.device)?;

        // With bytes that take time, only a call that waits finds the picture there.
        rig.board.set_real_time(true)?;
        let picture = noise();
        show(&framebuffer, &picture)?;
        assert_eq!(rig.glass(), picture);
        rig.board.set_real_time(false)?;

        let len = framebuffer.lengths()?.0;
        assert_errno!(framebuffer.file.write_at(&[1], len as u64), ENOSPC);
        let whole_pages = len.next_multiple_of(sys::page_size());
        let mapping = sys::Mapping::shared(&framebuffer.file, whole_pages)?;
        let mut expected = pixels(&picture);
        expected.resize(whole_pages, 0);
        assert_same_bytes(&mapping.read(0, whole_pages), &expected);
        // Pages must report a change again after they have been shown.
        for _ in 0..2 {
            let picture = noise();
            mapping.write(0, &pixels(&picture));
            wait_until("the mapped picture shows", || rig.glass() == picture);
        }

        drop((mapping, framebuffer));
        let picture = noise();
        fs::write(NODE, pixels(&picture))?;
        assert_eq!(rig.glass(), picture, "after the last close");
    }
    Ok(())
}

fn whole_frames_are_never_torn() -> Result {
    let mut rig = Rig::new()?;
    let framebuffer = Framebuffer::add(&rig.device)?;
    let pictures = [(); 3].map(|()| rig.noise());
    let frames = pictures.each_ref().map(pixels);
    show(&framebuffer, &pictures[0])?;
    let (mut seen, mut torn, mut last) = (0, 0, Vec::new());
    let (frame_node, done) = (File::open(FRAME)?, AtomicBool::new(false));
    let wanted = scale(30, 1000);
    thread::scope(|scope| {
        let writer = scope.spawn(|| {
            let mut film = frames.iter().cycle().take_while(|_| !done.load(Relaxed));
            film.try_for_each(|frame| {
                thread::sleep(Duration::from_micros(200));
                framebuffer.file.write_all_at(frame, 0)
            })
        });
        // One read of the frame node gives a picture as it goes to the panel.
        while seen < wanted && !writer.is_finished() {
            let mut shown = vec![0; 1024];
            if frame_node.read_at(&mut shown, 0).ok() != Some(1024) {
                break;
            }
            if shown != last {
                seen += 1;
                torn += usize::from(pictures.iter().all(|picture| picture.bytes != shown));
                last = shown;
            }
            thread::sleep(Duration::from_millis(5));
        }
        done.store(true, Relaxed);
        writer.join().expect("it does not panic")
    })?;
    assert_eq!((seen, torn), (wanted, 0));
    Ok(())
}

/// The copy then faults on pages that a flush holds.
fn a_write_may_come_from_its_own_mapping() -> Result {
    let mut rig = Rig::new()?;
    let mut framebuffer = Framebuffer::add(&rig.device)?;
    let (mut picture, half) = (rig.noise(), 128 * 32 * PIXEL_LEN);
    show(&framebuffer, &picture)?;
    for _ in 0..scale(30, 1000) {
        let mapping = framebuffer.map()?;
        let written = sys::pwrite_at(&framebuffer.file, mapping.address(), half, half as i64)?;
        assert_eq!(written, half);
        thread::sleep(Duration::from_millis(3));
    }
    picture.bytes.copy_within(..512, 512);

    // A write that is cut short by the end moves the position there, and a bad one draws nothing.
    let (page, last) = (sys::Mapping::guarded(sys::page_size()), 2 * half - 1);
    framebuffer.file.seek(SeekFrom::Start(last as u64))?;
    assert_eq!(framebuffer.file.write(&[0; 9])?, 1);
    assert_errno!(framebuffer.file.write(&[0]), ENOSPC);
    assert_errno!(framebuffer.file.write_at(&[0], 1 << 32), EFBIG);
    let short = page.address() + sys::page_size() - 100;
    assert_errno!(sys::pwrite_at(&framebuffer.file, short, half, 0), EFAULT);
    framebuffer.file.sync_all()?;
    assert_eq!(rig.glass(), picture);
    Ok(())
}

fn all_nodes_share_one_picture() -> Result {
    let mut rig = Rig::new()?;
    let framebuffer = Framebuffer::add(&rig.device)?;
    let mapping = framebuffer.map()?;
    let mut picture = rig.render("some text")?;
    assert_same_bytes(&fs::read(NODE)?, &pixels(&picture));

    // In the same rows as the text, and so in the same page of memory.
    mapping.write((3 * 128 + 120) * PIXEL_LEN, &[0xff; PIXEL_LEN]);
    framebuffer.file.sync_all()?;
    picture.paint(120..121, 3..4, |_, _| true);
    assert_eq!(rig.glass(), picture);
    assert_eq!(rig.frame()?, picture);

    // Drawing the same again covers what another node has drawn since.
    for picture in [rig.noise(), Picture::dark(128, 64)] {
        show(&framebuffer, &picture)?;
        append("\rover it")?;
        assert_ne!(rig.glass(), picture);
        show(&framebuffer, &picture)?;
        assert_eq!(rig.glass(), picture);
    }
    Ok(())
}

fn grey_is_dithered_and_stays_still() -> Result {
    let rig = Rig::new()?;
    let framebuffer = Framebuffer::add(&rig.device)?;
    // Sixteen bars, from black to white.
    let level = |at: usize| (at % 128 / 8 * 17) as u8;
    let ramp = Vec::from_iter((0..128 * 64).flat_map(|at| [level(at); PIXEL_LEN]));
    let draw = || {
        framebuffer.file.write_all_at(&ramp, 0)?;
        framebuffer.file.sync_all()
    };
    draw()?;
    let glass = rig.glass();
    for bar in 0..16 {
        let square = (0..64).filter(|at| glass.pixel(bar * 8 + at % 8, 24 + at / 8));
        let (lit, due) = (square.count(), bar * 64 / 15);
        let slack = if bar % 15 == 0 { 0 } else { 5 };
        assert!(lit.abs_diff(due) <= slack, "bar {bar}: {glass:?}");
    }
    assert_eq!(rig.cost(|| draw().and_then(|()| draw()))?, 0);
    assert_same_bytes(&fs::read(NODE)?, &ramp);
    Ok(())
}

fn it_follows_rotation() -> Result {
    let mut rig = Rig::new()?;
    let framebuffer = Framebuffer::add(&rig.device)?;
    let mapping = framebuffer.map()?;
    for degrees in [90, 270, 180, 0] {
        rig.device.write("rotation", degrees)?;
        let kept = rig.frame()?;
        let (width, height) = (kept.width, kept.height);
        let size = [width as u32, height as u32];
        assert_eq!(framebuffer.mode()?[..4], [size, size].concat());
        assert_eq!(framebuffer.lengths()?, (128 * 64 * 4, width * PIXEL_LEN));
        assert_same_bytes(&fs::read(NODE)?, &pixels(&kept));

        let picture = Picture::noise(width, height, &mut rig.rng);
        mapping.write(0, &pixels(&picture));
        framebuffer.file.sync_all()?;
        assert_eq!(rig.glass(), picture.turned(degrees));
    }
    Ok(())
}

fn it_follows_blanking() -> Result {
    let mut rig = Rig::new()?;
    let framebuffer = Framebuffer::add(&rig.device)?;
    for by_ioctl in [true, false] {
        let picture = rig.noise();
        let blank = |blank| match by_ioctl {
            true => framebuffer.blank(blank),
            false => rig.device.write("blank", u8::from(blank)),
        };
        blank(true)?;
        assert!(!rig.panel().display_on);
        assert_eq!(rig.device.read("blank")?, "1");
        assert_eq!(rig.cost(|| show(&framebuffer, &picture))?, 0);
        blank(false)?;
        assert_eq!(rig.glass(), picture);
    }

    rig.device.write("idle_timeout", 1)?;
    wait_until("the panel is idle", || !rig.panel().display_on);
    let picture = rig.noise();
    rig.board.clear()?;
    show(&framebuffer, &picture)?;
    assert!(bytes_sent(&rig.board)? > 1024, "it did not wake");
    Ok(())
}

fn a_failed_update_is_made_up_for() -> Result {
    let mut rig = Rig::new()?;
    let framebuffer = Framebuffer::add(&rig.device)?;
    let (picture, mut log) = (rig.noise(), KernelLog::from_now());
    rig.board.inject(Fault::PowerOff { address: OLED0 })?;
    show(&framebuffer, &picture)?;
    log.assert_contains("cannot update the panel");
    assert_errno!(framebuffer.blank(false), EIO);
    rig.board.heal()?;
    show(&framebuffer, &picture)?;
    assert_eq!(rig.glass(), picture);
    Ok(())
}

fn a_mapped_clock_sends_its_digits() -> Result {
    const TICKS: u64 = 30;
    let rig = Rig::new()?;
    for font in ["VGA8x8", "VGA8x16"] {
        rig.device.write("font", font)?;
        // Across 10:00:00, when every digit changes.
        let seconds = 10 * 3600 - TICKS / 2..=10 * 3600 + TICKS / 2;
        let time = |at: u64| format!("{:02}:{:02}:{:02}", at / 3600, at / 60 % 60, at % 60);
        let faces = seconds.map(|at| rig.render(time(at)));
        let faces = faces.collect::<Result<Vec<_>>>()?;

        let mapping = Framebuffer::add(&rig.device)?.map()?;
        let tick = |face: &Picture| {
            mapping.write(0, &pixels(face));
            wait_until("the time shows", || rig.glass() == *face);
            // The update ends by reading the panel's status.
            File::open(FRAME)?.sync_all()
        };
        tick(&faces[0])?;
        let cost = rig.cost(|| faces[1..].iter().try_for_each(tick))?;
        let cost = cost.div_ceil(TICKS);
        println!("a tick in {font}: {cost} bytes");
        assert!((1..=40).contains(&cost));
    }
    Ok(())
}

fn changes_show_within_100_ms() -> Result {
    let mut rig = Rig::new()?;
    let framebuffer = Framebuffer::add(&rig.device)?;
    let mapping = framebuffer.map()?;
    let mut slowest = Duration::ZERO;
    for round in 0..6 {
        let picture = rig.noise();
        let bytes = pixels(&picture);
        let start = Instant::now();
        match round % 2 {
            0 => mapping.write(0, &bytes),
            _ => framebuffer.file.write_all_at(&bytes, 0)?,
        }
        wait_until("the picture shows", || rig.glass() == picture);
        slowest = slowest.max(start.elapsed());
    }
    println!("the slowest took {slowest:?}");
    assert!(slowest <= Duration::from_millis(100));
    Ok(())
}

/// How often the kernel's threads whose names start with `name` have gone to sleep.
fn sleeps(name: &str) -> Result<u64> {
    let mut total = 0;
    for entry in fs::read_dir("/proc")? {
        let status = fs::read_to_string(entry?.path().join("status")).unwrap_or_default();
        let field = |key| status.lines().find_map(|line| line.strip_prefix(key));
        if field("Name:\t").is_some_and(|found| found.starts_with(name)) {
            let count = field("voluntary_ctxt_switches:\t");
            total += count.unwrap_or_default().parse::<u64>()?;
        }
    }
    assert_ne!(total, 0, "there is no {name}");
    Ok(total)
}

fn an_idle_one_costs_nothing() -> Result {
    const SECONDS: u64 = 30;
    let mut rig = Rig::new()?;
    let picture = rig.noise();
    // Returns how often the work queues ran. They have other work too, about once a second.
    let idle = |what: &str| -> Result<u64> {
        settle();
        let before = [sleeps("oled0")?, sleeps("kworker/")?];
        rig.board.clear()?;
        thread::sleep(Duration::from_secs(SECONDS));
        let bytes = bytes_sent(&rig.board)?;
        let wake_ups = sleeps("oled0")? - before[0];
        let work = sleeps("kworker/")?.saturating_sub(before[1]);
        println!("{what}: {bytes} bytes, {wake_ups} wake-ups, and {work} of the work queues");
        assert_eq!((bytes, wake_ups), (0, 0));
        Ok(work)
    };
    let without = idle("no framebuffer")?;

    rig.device.write("framebuffer", 1)?;
    let mapping = Framebuffer::open(&rig.device)?.map()?;
    mapping.write(0, &pixels(&picture));
    // The console has a timer of its own for the cursor.
    idle("with the console")?;
    console::unbind()?;
    assert!(idle("mapped")? < without + SECONDS / 2);
    assert_eq!(rig.glass(), picture);
    Ok(())
}

/// The harness has built the module for kernels that lack the options and the symbols.
fn the_module_loads_without_framebuffer_support() -> Result {
    let (board, mut rng, mut loaded) = (Board::open()?, Rng::seeded(), 0);
    for file in fs::read_dir("/board/without-framebuffer")? {
        module::unload("i2c_oled")?;
        process::shell(&format!("insmod {}", file?.path().display()));
        loaded += 1;

        let mut log = KernelLog::from_now();
        let _panel = Chip::Ssd1306.plug_with(|node| node.flag("oxwire,framebuffer"));
        log.assert_contains("no framebuffer: the kernel needs");
        let device = Chip::Ssd1306.device();
        assert_errno!(device.write("framebuffer", 1), EOPNOTSUPP);
        assert_eq!(device.read("framebuffer")?, "0");

        device.write("rotation", 180)?;
        let picture = Picture::noise(128, 64, &mut rng);
        fs::write(FRAME, &picture.bytes)?;
        assert_eq!(Picture::from(board.panel(OLED0)?), picture.turned(180));
    }
    assert_ne!(loaded, 0);
    // The runner loads the usual one again.
    Ok(module::unload("i2c_oled")?)
}
