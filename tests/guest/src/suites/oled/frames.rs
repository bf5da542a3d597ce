// SPDX-License-Identifier: GPL-2.0

//! The frame node.

use super::rig::{
    open,
    Rig,
    FRAME,
    TEXT, //
};
use control::{
    Fault,
    OLED0,
    OLED1, //
};
use oxwire_guest::{
    picture::Picture,
    prelude::*, //
};
use std::{
    fs,
    io::{
        Read,
        Seek,
        SeekFrom,
        Write, //
    },
    os::unix::fs::FileExt,
    time::Duration,
};

pub const TESTS: &[Test] = &[
    test_of!(both_panels_start_clear_and_keep_their_frames, On::KERNELS),
    test_of!(partial_writes_are_shown_at_once, On::KERNELS),
    test_of!(writing_past_the_end_starts_the_next_frame, On::KERNELS),
    test_of!(a_frame_in_pieces_is_shown_whole, On::KERNELS),
    test_of!(an_unfinished_frame_is_shown_in_the_end, On::STOCK),
    test_of!(without_blocking_the_newest_frame_wins, On::KERNELS),
    test_of!(poll_and_fsync_report_a_failed_update, On::KERNELS),
    test_of!(bad_addresses_and_offsets_change_nothing, On::KERNELS),
    test_of!(image_files_are_refused, On::STOCK),
];

fn both_panels_start_clear_and_keep_their_frames() -> Result {
    let (board, mut rng) = (Board::open()?, Rng::seeded());
    let _panels = [Chip::Ssd1306.plug(), Chip::Sh1106.plug()];
    for (path, address) in [("/dev/oled0", OLED0), ("/dev/oled1", OLED1)] {
        let panel = board.panel(address)?;
        assert!(panel.lit);
        assert_eq!(Picture::from(panel), Picture::dark(128, 64));

        // The file is closed by the time that the display is looked at.
        let picture = Picture::noise(128, 64, &mut rng);
        fs::write(path, &picture.bytes)?;
        assert_eq!(Picture::from(board.panel(address)?), picture);
        assert_same_bytes(&fs::read(path)?, &picture.bytes);
    }
    Ok(())
}

fn partial_writes_are_shown_at_once() -> Result {
    let mut rig = Rig::new()?;
    let mut picture = rig.show_noise()?;
    let mut file = open(FRAME, 0)?;
    for offset in [0, 40, 80, 1000, 333] {
        let piece = rig.rng.bytes(40.min(1024 - offset));
        picture.bytes[offset..][..piece.len()].copy_from_slice(&piece);
        file.write_all_at(&piece, offset as u64)?;
        assert_eq!(rig.glass(), picture);
    }

    assert_eq!(file.seek(SeekFrom::End(-24))?, 1000);
    let mut tail = Vec::new();
    file.read_to_end(&mut tail)?;
    assert_same_bytes(&tail, &picture.bytes[1000..]);

    process::shell("printf '\\125' | dd of=/dev/oled0 bs=1 seek=517");
    picture.bytes[517] = 0o125;
    assert_eq!(rig.glass(), picture);
    Ok(())
}

fn writing_past_the_end_starts_the_next_frame() -> Result {
    let mut rig = Rig::new()?;
    let frames = [(); 4].map(|()| rig.noise());
    let film: Vec<u8> = frames
        .iter()
        .flat_map(|frame| frame.bytes.clone())
        .collect();

    // Cut as a pipe would: what belongs to the next frame must not show yet.
    let mut file = open(FRAME, libc::O_TRUNC)?;
    assert_eq!(file.write(&film[..2500])?, 2500);
    assert_eq!(rig.glass(), frames[1]);
    assert_eq!(file.write(&film[2500..])?, film.len() - 2500);
    assert_eq!(rig.glass(), frames[3]);

    file.write_all_at(&frames[0].bytes, 7 * 1024)?;
    assert_eq!(rig.glass(), frames[0]);
    Ok(())
}

fn a_frame_in_pieces_is_shown_whole() -> Result {
    let mut rig = Rig::new()?;
    for command in [
        "dd if=/tmp/frame of=/dev/oled0 bs=16",
        "dd if=/tmp/frame bs=100 >>/dev/oled0",
        "{ head -c 300 /tmp/frame; tail -c 724 /tmp/frame; } >/dev/oled0",
    ] {
        let picture = rig.noise();
        fs::write("/tmp/frame", &picture.bytes)?;
        let cost = rig.cost(|| Ok(process::shell(command)))?;
        assert_eq!(rig.glass(), picture);
        // A very slow host may let the driver lose patience once, which costs a page.
        assert!(cost <= 1100 + 140, "{command}: {cost} bytes");
    }
    Ok(())
}

fn an_unfinished_frame_is_shown_in_the_end() -> Result {
    let rig = Rig::new()?;
    let mut file = open(FRAME, libc::O_TRUNC)?;
    file.write_all(&[1])?;
    wait_until("the driver loses patience", || rig.glass().bytes[0] == 1);
    file.rewind()?;
    file.write_all(&[2])?;
    file.sync_all()?;
    assert_eq!(rig.glass().bytes[0], 2);
    file.rewind()?;
    file.write_all(&[3])?;
    drop(file);
    assert_eq!(rig.glass().bytes[0], 3);
    Ok(())
}

fn without_blocking_the_newest_frame_wins() -> Result {
    const FRAMES: u64 = 50;
    let mut rig = Rig::new()?;
    let frames = Vec::from_iter((0..FRAMES).map(|_| rig.noise()));
    let film: Vec<u8> = frames
        .iter()
        .flat_map(|frame| frame.bytes.clone())
        .collect();
    let mut file = open(FRAME, libc::O_NONBLOCK)?;
    rig.board.set_real_time(true)?;

    let cost = rig.cost(|| {
        file.write_all(&film)?;
        assert_eq!(sys::poll(&file, libc::POLLOUT, None)?, libc::POLLOUT);
        Ok(())
    })?;
    assert_eq!(Some(&rig.glass()), frames.last());
    assert!(cost < FRAMES * 1024 / 2, "{cost} bytes");

    file.write_all(&frames[0].bytes)?;
    file.sync_all()?;
    assert_eq!(rig.glass(), frames[0]);
    Ok(())
}

fn poll_and_fsync_report_a_failed_update() -> Result {
    let mut rig = Rig::new()?;
    let picture = rig.noise();
    let mut file = open(FRAME, libc::O_NONBLOCK)?;
    rig.board.inject(Fault::PowerOff { address: OLED0 })?;
    file.write_all(&picture.bytes)?;
    assert_eq!(sys::poll(&file, 0, None)?, libc::POLLERR);
    assert_errno!(file.sync_all(), EREMOTEIO);

    rig.board.heal()?;
    file.sync_all()?;
    assert_eq!(rig.glass(), picture);
    assert_eq!(
        sys::poll(&file, libc::POLLOUT, Some(Duration::ZERO))?,
        libc::POLLOUT
    );
    Ok(())
}

fn bad_addresses_and_offsets_change_nothing() -> Result {
    let mut rig = Rig::new()?;
    let picture = rig.show_noise()?;
    let (file, text) = (open(FRAME, 0)?, open(TEXT, 0)?);
    let page = sys::Mapping::guarded(sys::page_size());
    let short = page.address() + sys::page_size() - 100;
    assert_errno!(sys::write_at(&file, short, 1024), EFAULT);
    assert_errno!(sys::read_at(&file, short, 1024), EFAULT);
    assert_errno!(sys::write_at(&text, 0, 1), EFAULT);
    assert_errno!(file.write_at(&[1], 1 << 62), EFBIG);
    assert_eq!(file.read_at(&mut [0], 1 << 62)?, 0);
    assert_eq!(file.write_at(&[], 5)?, 0);
    assert_eq!([rig.glass(), rig.frame()?], [picture.clone(), picture]);
    Ok(())
}

fn image_files_are_refused() -> Result {
    let mut rig = Rig::new()?;
    let mut log = KernelLog::from_now();
    let mut picture = rig.show_noise()?;
    assert_eq!(log.lines(), [""; 0]);
    for (format, start) in [
        ("PNG", &b"\x89PNG\r\n\x1a\n"[..]),
        ("BMP", b"BM>\x04\0\0\0\0\0\0>\0\0\0"),
        ("PBM", b"P4\n128 64\n"),
    ] {
        assert_errno!(fs::write(FRAME, [start, &[0; 1024]].concat()), EINVAL);
        assert_eq!(rig.glass(), picture);
        log.assert_contains(&format!(
            "{format} file, but the node takes raw 128x64 frames"
        ));
        // A frame may begin with any bytes.
        picture.bytes[..start.len()].copy_from_slice(start);
        rig.show(&picture)?;
    }

    for _ in 0..40 {
        assert_errno!(fs::write(FRAME, b"P4\n8 1\n\0"), EINVAL);
    }
    assert!(log.lines().len() < 30);
    Ok(())
}
