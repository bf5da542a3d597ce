// SPDX-License-Identifier: GPL-2.0

//! Reading what drivers say in the kernel's log.

use std::{
    fs::File,
    io::{
        ErrorKind,
        Read,
        Seek,
        SeekFrom, //
    },
    os::unix::fs::OpenOptionsExt, //
};

/// The most that one read of `/dev/kmsg` returns.
const RECORD_SIZE: usize = 8192;

/// The level of a warning. Graver messages have lower ones.
const WARNING: u32 = 4;

/// A place in the kernel's log. To a user who may not read the log, it is empty.
pub struct KernelLog(Option<File>);

impl KernelLog {
    /// The start of the log.
    pub fn from_boot() -> Self {
        let mut options = File::options();
        options.read(true).custom_flags(libc::O_NONBLOCK);
        Self(options.open("/dev/kmsg").ok())
    }

    /// The present end of the log.
    pub fn from_now() -> Self {
        let file = Self::from_boot().0;
        Self(file.filter(|mut file| file.seek(SeekFrom::End(0)).is_ok()))
    }

    /// Takes the warnings and errors about a device that have been logged since the last look.
    pub fn about(&mut self, device: &str) -> Vec<String> {
        let mut lines = Vec::new();
        let mut record = [0; RECORD_SIZE];
        while let Some(file) = &mut self.0 {
            match file.read(&mut record) {
                Ok(len @ 1..) => {
                    lines.extend(message(&String::from_utf8_lossy(&record[..len]), device));
                }
                // Old records were overwritten.
                Err(error) if error.kind() == ErrorKind::BrokenPipe => {}
                _ => break,
            }
        }
        lines
    }
}

/// A record is `LEVEL,...;DRIVER DEVICE: MESSAGE`, and then lines of tags.
fn message(record: &str, device: &str) -> Option<String> {
    let (header, text) = record.lines().next()?.split_once(';')?;
    let level: u32 = header.split(',').next()?.parse().ok()?;
    let (source, message) = text.split_once(": ")?;
    (level <= WARNING && source.rsplit(' ').next() == Some(device)).then(|| message.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_devices_warnings_and_errors_count() {
        let about = |record| message(record, "spi0.1");
        let error = "3,7,1,-;spi_proto spi0.1: a: b; c\n SUBSYSTEM=spi\n";
        assert_eq!(about(error).as_deref(), Some("a: b; c"));
        assert_eq!(about("6,7,1,-;spi_proto spi0.1: news\n"), None);
        assert_eq!(about("3,7,1,-;spi_proto spi0.10: another's\n"), None);
    }
}
