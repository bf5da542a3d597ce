// SPDX-License-Identifier: GPL-2.0

//! Streams that are written.

use super::support::*;
use control::SpiChip;
use oxwire_guest::{
    prelude::*,
    stream::{
        Record,
        Stream, //
    }, //
};
use std::{
    fs::File,
    io::{
        self,
        Read,
        Write, //
    },
    os::unix::fs::OpenOptionsExt,
    thread,
    time::Duration, //
};

pub const TESTS: &[Test] = &[
    test_of!(records_in_any_pieces_are_all_played, On::BOTH_HOSTS),
    test_of!(a_bad_record_is_refused_and_loses_nothing, On::KERNELS),
    test_of!(an_underrun_is_counted, On::ICOUNT),
    test_of!(a_full_queue_blocks_until_the_device_goes, On::KERNELS),
    test_of!(signed_fields_and_a_check_are_sent, On::STOCK),
];

fn open(flags: libc::c_int) -> io::Result<File> {
    File::options()
        .read(true)
        .write(true)
        .custom_flags(flags)
        .open(Stream::path(CS))
}

fn records(values: impl IntoIterator<Item = i64>) -> Vec<u8> {
    values
        .into_iter()
        .flat_map(|value| Record::encode(&[value]))
        .collect()
}

/// The values that the MCP4921 has been sent.
fn played(board: &Board) -> Result<Vec<i64>> {
    let value = |word: Vec<u8>| i64::from(u16::from_be_bytes([word[0], word[1]]) & 0xfff);
    Ok(sent(board)?.into_iter().map(value).collect())
}

fn records_in_any_pieces_are_all_played() -> Result {
    let (board, mut rng) = (Board::open()?, Rng::seeded());
    let _chip = attach(&board, SpiChip::Mcp4921, "mcp4921")?;
    Device::spi(CS).write("sample_rate", 200)?;

    let mut bytes = records(0..40);
    // A later version may have more before its values and after them.
    bytes.extend([b'O', b'X', 2, 1, 48, 0, 32, 0]);
    bytes.extend(
        [
            [0xee; 8],
            [0xee; 8],
            [0xee; 8],
            40i64.to_le_bytes(),
            [0xee; 8],
        ]
        .as_flattened(),
    );
    let (mut file, mut rest) = (open(0)?, &bytes[..]);
    while !rest.is_empty() {
        let len = rng.range(1..=rest.len().min(70));
        assert_eq!(file.write(&rest[..len])?, len);
        rest = &rest[len..];
    }
    drop(file);
    assert_eq!(played(&board)?, Vec::from_iter(0..=40));
    Ok(())
}

fn a_bad_record_is_refused_and_loses_nothing() -> Result {
    let board = Board::open()?;
    let _chip = attach(&board, SpiChip::Mcp4921, "mcp4921")?;
    let mut file = open(0)?;
    assert_errno!(file.read(&mut [0; 32]), EBADF);

    for value in [-1, 4096, 1 << 32] {
        assert_eq!(
            file.write(&records([4095, value, 1]))?,
            Stream::record_size(1)
        );
        assert_errno!(file.write(&records([value, 1])), ERANGE);
    }
    assert_errno!(file.write(b"2048\n1024\n"), EINVAL);
    assert_errno!(file.write(&Record::encode(&[1, 2])), EINVAL);
    // The version, a size that is too small or too large, and where the values are.
    for (at, byte) in [(2, 0), (4, 24), (5, 0xff), (6, 16), (7, 1)] {
        let mut record = records([1]);
        record[at] = byte;
        assert_errno!(file.write(&record), EINVAL);
    }
    file.write_all(&records([7]))?;
    file.sync_all()?;
    assert_eq!(played(&board)?, [4095, 4095, 4095, 7]);
    Ok(())
}

fn an_underrun_is_counted() -> Result {
    const PERIOD_NS: u64 = 1_000_000;
    let (board, device) = (Board::open()?, Device::spi(CS));
    let _chip = attach(&board, SpiChip::Mcp4921, "mcp4921")?;
    let mut file = open(0)?;
    for _ in 0..2 {
        thread::sleep(Duration::from_millis(50));
        file.write_all(&records(0..20))?;
        file.sync_all()?;
    }
    thread::sleep(Duration::from_millis(50));

    let mut frames = board.take_spi_log()?;
    frames.retain(|frame| frame.len > 0);
    assert_eq!(frames.len(), 40);
    // The silence before the first record and after the last is no underrun.
    let time = frames[39].end_ns - frames[0].end_ns;
    let ticks = (time + PERIOD_NS / 2) / PERIOD_NS + 1;
    assert!(
        ticks >= 40 + 49 && time.abs_diff((ticks - 1) * PERIOD_NS) < 250_000,
        "{time}"
    );
    assert_eq!(device.read("samples_lost")?, (ticks - 40).to_string());
    Ok(())
}

fn a_full_queue_blocks_until_the_device_goes() -> Result {
    let (board, device) = (Board::open()?, Device::spi(CS));
    let _chip = attach(&board, SpiChip::Mcp4921, "mcp4921")?;
    device.write("sample_rate", 2)?;
    {
        let mut file = open(libc::O_NONBLOCK)?;
        assert!(file.write(&records(0..100))? < Stream::record_size(1) * 50);
        wait_until("a write would block", || {
            file.write(&records([1]))
                .is_err_and(|error| error.kind() == io::ErrorKind::WouldBlock)
        });
        assert_ne!(sys::poll(&file, libc::POLLOUT, None)? & libc::POLLOUT, 0);
    }

    board.clear()?;
    let writer = process::fork(|| {
        assert_errno!(open(0)?.write_all(&records(0..4000)), ESHUTDOWN);
        Ok(())
    });
    wait_until("it plays", || {
        played(&board).is_ok_and(|values| !values.is_empty())
    });
    device.unbind()?;
    writer.join();
    Ok(())
}

fn signed_fields_and_a_check_are_sent() -> Result {
    let board = Board::open()?;
    let sum = Node::new("check")
        .string("oxwire,algorithm", "sum")
        .u32("oxwire,check-bits", 8);
    let frame = frame(0, 5)
        .bytes("oxwire,command", &[0x10])
        .child(field(8, 8).flag("oxwire,signed"))
        .child(field(16, 16).flag("oxwire,little-endian"))
        .child(sum);
    let stream = stream_at(100).flag("oxwire,output").child(frame);
    let _chip = plug(&board, SpiChip::Loopback, layout(stream))?;

    let mut file = open(0)?;
    assert_errno!(file.write(&Record::encode(&[128, 0])), ERANGE);
    file.write_all(&Record::encode(&[-128, 0x0102]))?;
    file.sync_all()?;
    assert_eq!(sent(&board)?, [[0x10, 0x80, 0x02, 0x01, 0x93]]);
    Ok(())
}
