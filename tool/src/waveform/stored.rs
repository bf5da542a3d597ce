// SPDX-License-Identifier: GPL-2.0

//! The samples of a stored stream.

use super::{
    Column,
    Contents,
    Row,
    Rows, //
};
use crate::stream::{
    input::Input,
    reader::Reader,
    timeline::Timeline, //
};
use anyhow::Result;

struct Stored {
    reader: Reader,
    timeline: Timeline,
    /// The time of the next record, once the gap before it has been given.
    next: Option<u64>,
}

pub fn open(input: Input) -> Result<(Contents, Box<dyn Rows>)> {
    let mut reader = Reader::new(input);
    let shape = reader.first()?;
    let contents = Contents {
        columns: vec![Column::default(); shape.count],
        // Records that were made for an output have none.
        has_times: reader.record(shape).0.stamp().timestamp > 0,
        ..Contents::default()
    };
    let (timeline, next) = (Timeline::new(None), None);
    Ok((
        contents,
        Box::new(Stored {
            reader,
            timeline,
            next,
        }),
    ))
}

impl Rows for Stored {
    fn read(&mut self, _: &Contents, places: &[usize], row: &mut Row) -> Result<bool> {
        let Some(shape) = self.reader.wait()? else {
            return Ok(false);
        };
        let record = self.reader.record(shape).0;
        let (time, gap) = match self.next.take() {
            Some(time) => (time, None),
            None => self.timeline.place(record.stamp(), None),
        };
        row.values.clear();
        row.time = gap.map_or(time, |gap| gap.first).into();
        if gap.is_some() {
            self.next = Some(time);
        } else {
            row.values
                .extend(places.iter().map(|&place| record.value(place)));
            self.reader.input.skip(shape.size);
        }
        Ok(true)
    }

    fn remark(&self, _: &Contents) -> Option<String> {
        self.reader.truncation()
    }

    fn position(&self) -> String {
        format!("the record before byte {}", self.reader.input.position())
    }
}
