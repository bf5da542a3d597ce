// SPDX-License-Identifier: GPL-2.0

//! The bytes of a stream, cut into records.

use super::{
    input::{
        Arrival,
        Input, //
    },
    record::{
        Record,
        Shape,
        HEADER_SIZE,
        MAGIC, //
    }, //
};
use crate::{
    progress::count,
    stop, //
};
use anyhow::{
    bail,
    ensure,
    Result, //
};
use std::time::{
    Duration,
    Instant, //
};

/// How long a device may give no sample before that is mentioned.
pub const SILENCE: Duration = Duration::from_secs(5);

pub struct Reader {
    pub input: Input,
    shape: Option<Shape>,
}

impl Reader {
    pub fn new(input: Input) -> Self {
        Self { input, shape: None }
    }

    /// The shape of the next record, if all of that has been read.
    pub fn peek(&mut self) -> Result<Option<Shape>> {
        let bytes = self.input.unread();
        if bytes.len() < HEADER_SIZE && bytes.iter().zip(MAGIC).all(|(a, b)| a == b) {
            return Ok(None);
        }
        let (name, position) = (&self.input.name, self.input.position());
        let shape = match (Shape::of(bytes), self.shape) {
            (None, _) => bail!("{name} is damaged: no record begins at byte {position}"),
            (Some(shape), Some(first)) if shape.count != first.count => bail!(
                "{name} holds two streams: at byte {position}, the number of values changes from {} to {}",
                first.count,
                shape.count
            ),
            (Some(shape), _) => shape,
        };
        self.shape = Some(shape);
        if let Some(len) = self
            .input
            .device
            .is_none()
            .then(|| shape.cut(bytes))
            .flatten()
        {
            bail!(
                "{name} is damaged: the record at byte {position} is cut short; `tail -c +{}` gives what follows",
                position + len as u64 + 1
            );
        }
        let whole = (bytes.len() >= shape.size).then_some(shape);
        ensure!(
            whole.is_none() || self.input.device.is_some() || Record { shape, bytes }.is_exact(),
            "{name} is damaged: the record at byte {position} has a value that no chip gives"
        );
        Ok(whole)
    }

    /// The record whose shape [`Self::peek`] has given, and what has been read after it.
    pub fn record(&self, shape: Shape) -> (Record<'_>, &[u8]) {
        let (bytes, rest) = self.input.unread().split_at(shape.size);
        (Record { shape, bytes }, rest)
    }

    /// Waits for the next record, and returns its shape unless the stream has ended.
    pub fn wait(&mut self) -> Result<Option<Shape>> {
        let mut started = None;
        while self.peek()?.is_none() {
            let input = &mut self.input;
            ensure!(
                !stop::requested(),
                "stopped before {} gave a sample",
                input.name
            );
            let waited = started.get_or_insert_with(Instant::now).elapsed();
            match input.receive()? {
                Arrival::Fault(fault) => return Err(input.explain(fault)),
                Arrival::End => return Ok(None),
                Arrival::Nothing if input.device.is_some() && waited > SILENCE => {
                    bail!(self.silence())
                }
                Arrival::Nothing | Arrival::Bytes => {}
            }
        }
        Ok(self.shape)
    }

    pub fn first(&mut self) -> Result<Shape> {
        match self.wait()? {
            Some(shape) => Ok(shape),
            None => bail!("{} is truncated within its first record", self.input.name),
        }
    }

    pub fn silence(&self) -> String {
        format!(
            "{} has given no sample for {SILENCE:?}: check its interrupt's wire, and that no program holds the bus",
            self.input.name
        )
    }

    /// What there is to say once the stream has ended.
    pub fn truncation(&self) -> Option<String> {
        let (name, len) = (&self.input.name, self.input.unread().len() as u64);
        let part = count(len, "byte");
        (len > 0).then(|| {
            format!("{name} is truncated: its last record has only {part}, and is left out")
        })
    }
}
