// SPDX-License-Identifier: GPL-2.0

//! The lines of a table, whatever its encoding and its line ends.

use super::{
    syntax::{
        starts_with_number,
        syntax_of,
        Line,
        Syntax, //
    },
    Dialect, //
};
use crate::{
    stop,
    stream::input::{
        self,
        Input, //
    }, //
};
use anyhow::{
    ensure,
    Context,
    Result, //
};
use encoding_rs_io::{
    DecodeReaderBytes,
    DecodeReaderBytesBuilder, //
};
use std::{
    collections::VecDeque,
    io::{
        BufRead,
        BufReader, //
    },
    mem,
    time::{
        Duration,
        Instant, //
    }, //
};

/// So many lines or bytes, or what a pipe gives in this time, show what kind of table it is. The rest must agree with them.
pub const HEAD_LINES: usize = 1000;
const HEAD_BYTES: usize = 1 << 20;
const HEAD_TIME: Duration = Duration::from_secs(1);
const MAX_LINE: usize = 64 << 10;

pub struct Lines {
    pub syntax: Syntax,
    text: BufReader<DecodeReaderBytes<Input, Vec<u8>>>,
    /// Lines that were read to find the syntax.
    ahead: VecDeque<String>,
    follows_return: bool,
    count: u64,
}

impl Lines {
    /// Also returns the first lines.
    pub fn open(input: Input, dialect: &Dialect) -> Result<(Self, Vec<Line>)> {
        let (file, deadline) = (input.file.try_clone()?, Instant::now() + HEAD_TIME);
        let text = DecodeReaderBytesBuilder::new()
            .encoding(dialect.encoding.or(Some(encoding_rs::UTF_8)))
            .bom_override(true)
            .build(input);
        let mut lines = Self {
            syntax: Syntax::OneColumn,
            text: BufReader::new(text),
            ahead: VecDeque::new(),
            follows_return: false,
            count: 0,
        };
        let (mut ahead, mut text, mut size) = (Vec::<String>::new(), String::new(), 0);
        while lines.count < dialect.skip && lines.append(&mut text)? {
            text.clear();
        }
        while ahead.len() < HEAD_LINES && size < HEAD_BYTES && lines.append(&mut text)? {
            size += text.len();
            ahead.push(mem::take(&mut text));
            let last_two = ahead.iter().rev().take(2);
            let samples = last_two.filter(|line| starts_with_number(line) || line.starts_with('{'));
            let is_idle =
                || !input::is_ready(&file, deadline.saturating_duration_since(Instant::now()));
            if samples.count() == 2 && lines.text.buffer().len() < 2 && is_idle() {
                break;
            }
        }
        lines.syntax = syntax_of(&ahead, dialect)?;
        (lines.ahead, lines.count) = (ahead.into(), dialect.skip);
        let (mut head, mut line) = (Vec::new(), Line::default());
        while !lines.ahead.is_empty() && lines.read(&mut line)? {
            head.push(line.clone());
        }
        Ok((lines, head))
    }

    /// Adds the next line to `text`, and returns whether there is one.
    fn append(&mut self, text: &mut String) -> Result<bool> {
        self.count += 1;
        if let Some(line) = self.ahead.pop_front() {
            text.push_str(&line);
            return Ok(true);
        }
        let (mut bytes, number) = (mem::take(text).into_bytes(), self.count);
        let start = bytes.len();
        let is_there = loop {
            let rest = self.text.fill_buf()?;
            let skipped =
                usize::from(mem::take(&mut self.follows_return) && rest.starts_with(b"\n"));
            let end = rest[skipped..]
                .iter()
                .position(|byte| matches!(byte, b'\n' | b'\r'));
            let (end, len) = (end.map(|end| skipped + end), rest.len());
            bytes.extend(&rest[skipped..end.unwrap_or(len)]);
            self.follows_return = end.is_some_and(|end| rest[end] == b'\r');
            self.text.consume(end.map_or(len, |end| end + 1));
            if end.is_some() || len == 0 || bytes.len() > MAX_LINE {
                // A signal may have ended a pipe within a line.
                break end.is_some() || bytes.len() > start && !stop::requested();
            }
        };
        ensure!(
            bytes.len() <= MAX_LINE,
            "line {number} is longer than the limit of 64 KiB: a table has a line for each sample"
        );
        *text = String::from_utf8(bytes)?;
        if !text.is_ascii() {
            // Joined files have byte order marks within, and East Asian keyboards type wide forms.
            let narrow = |c| match c {
                '！'..='～' => char::from((c as u32 - 0xfee0) as u8),
                _ => c,
            };
            let plain = text.replace(['\u{feff}', '\u{200b}'], "");
            *text = plain.chars().map(narrow).collect();
        }
        // DOS ends a file with Ctrl-Z, and a power cut may end one with zeros.
        if text.ends_with('\x1a') || text.bytes().all(|byte| byte == 0) {
            text.truncate(text.trim_end_matches(['\x1a', '\0']).len());
        }
        ensure!(!text.contains('\0'), "line {number} is not text, and it is not WAV or a stored stream; for UTF-16, give --encoding utf-16le");
        Ok(is_there)
    }

    /// Returns whether there is another line.
    pub fn read(&mut self, line: &mut Line) -> Result<bool> {
        line.text.clear();
        if !self.append(&mut line.text)? {
            return Ok(false);
        }
        let number = self.count;
        line.number = number;
        while !self
            .syntax
            .split(line)
            .with_context(|| format!("line {number}"))?
        {
            // A cell may have a line break in it, but must not swallow samples.
            let end = line.text.len();
            line.text.push(' ');
            let goes_on = self.append(&mut line.text)? && !starts_with_number(&line.text[end..]);
            ensure!(
                goes_on && self.count < number + 100,
                "line {number}: a quotation mark is not closed"
            );
        }
        Ok(true)
    }
}
