// SPDX-License-Identifier: GPL-2.0

//! What `abstractions::spi` promises any driver, tried through the `oxwire_spi_client` test module.

use control::CS_LIS2DE12;
use oxwire_guest::{
    prelude::*,
    spidev::{
        Spidev,
        Transfer, //
    },
};
use std::{
    fs::{
        self,
        File, //
    },
    io::{
        self,
        Write, //
    },
    thread,
    time::Duration,
};

pub const TESTS: &[Test] = &[
    test_of!(every_caller_of_detach_waits, On::KERNELS),
    test_of!(unbinding_frees_the_interrupt, On::KERNELS),
    test_of!(a_sequence_outlasts_a_kill, On::KERNELS),
    test_of!(unbinding_waits_for_a_sequence, On::KERNELS),
];

/// The test module, bound to the accelerometer's node because that has an interrupt.
struct Client {
    file: File,
    board: Board,
    _overlay: Overlay,
}

impl Client {
    fn bind() -> Result<Self> {
        module::load("oxwire_spi_client")?;
        let _overlay =
            Chip::Lis2de12.plug_with(|node| node.string("compatible", "oxwire,test-spi-client"));
        let board = Board::open()?;
        board.clear()?;
        Ok(Self {
            file: File::options().write(true).open("/dev/oxwire-spi-client")?,
            board,
            _overlay,
        })
    }

    fn command(&self, command: &str) -> io::Result<()> {
        (&self.file).write_all(command.as_bytes())
    }

    /// Gives `command` in another process, and returns once its first byte has been sent.
    fn begin(&self, command: &str) -> process::Child {
        let child = process::fork(|| Ok(self.command(command)?));
        wait_until("the first byte has been sent", || {
            self.board.counters().unwrap().spi_bytes > 0
                && self.board.selected().unwrap().is_empty()
        });
        child
    }

    /// The bytes that the test module has sent.
    fn sent(&self) -> Result<Vec<u8>> {
        let periods = self.board.take_spi_log()?.into_iter();
        let own = periods.filter(|period| period.cs == Some(CS_LIS2DE12));
        Ok(own.flat_map(|period| period.mosi).collect())
    }
}

/// Returns whether `child` goes on sleeping uninterruptibly, rather than ends.
fn waits(child: &process::Child) -> bool {
    wait_until("it sleeps or ends", || matches!(child.state(), 'D' | 'Z'));
    // A sleep on the way to the wait, such as for a page, is over by then.
    thread::sleep(Duration::from_millis(100));
    child.state() != 'Z'
}

fn every_caller_of_detach_waits() -> Result {
    let client = Client::bind()?;
    let holder = client.begin("hold");
    let callers = [(); 2].map(|()| process::fork(|| Ok(client.command("detach")?)));
    let waited = callers.each_ref().map(waits);
    client.command("proceed")?;
    holder.join();
    callers.into_iter().for_each(process::Child::join);
    assert_eq!(waited, [true; 2]);
    Ok(())
}

fn unbinding_frees_the_interrupt() -> Result {
    let is_requested =
        || fs::read_to_string("/proc/interrupts").map(|all| all.contains("oxwire_spi_client"));
    let client = Client::bind()?;
    client.command("interrupt")?;
    assert!(is_requested()?);
    assert_errno!(client.command("interrupt"), EBUSY);

    Device::spi(CS_LIS2DE12).unbind()?;
    assert!(!is_requested()?);
    assert_errno!(client.command("interrupt"), ESHUTDOWN);
    Ok(())
}

fn a_sequence_outlasts_a_kill() -> Result {
    let (client, _wire) = (Client::bind()?, Chip::Wire.plug());
    let sender = client.begin("sequence");
    sender.signal(libc::SIGKILL);

    // Only a wait for a busy bus notices the signal. That the bus is free now is tested too.
    let other = process::fork(|| {
        let pause = || {
            let mut transfer = Transfer::write(b"x");
            transfer.delay_usecs = 50_000;
            transfer
        };
        Spidev::proto(0)?.message(&[(); 6].map(|()| pause()))?;
        Ok(())
    });
    wait_until("the other device has the bus", || {
        client.board.counters().unwrap().spi_bytes > 1
    });
    client.command("proceed")?;
    sender.wait();
    other.join();
    assert_eq!(client.sent()?, [1, 2]);
    Ok(())
}

fn unbinding_waits_for_a_sequence() -> Result {
    let client = Client::bind()?;
    let sender = client.begin("sequence");
    let unbinder = process::fork(|| Ok(Device::spi(CS_LIS2DE12).unbind()?));
    let waited = waits(&unbinder);
    client.command("proceed")?;
    sender.join();
    unbinder.join();
    assert!(waited);
    assert_errno!(client.command("sequence"), ESHUTDOWN);
    assert_eq!(client.sent()?, [1, 2]);
    Ok(())
}
