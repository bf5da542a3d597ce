// SPDX-License-Identifier: GPL-2.0

//! The first page of a TIFF, a strip or a tile at a time.

mod colours;
mod fax;
mod source;

use super::{
    damaged,
    rare,
    Seekable, //
};
use crate::picture::{
    canvas::Canvas,
    limits::{
        self,
        Memory, //
    }, //
};
use anyhow::{
    Error,
    Result, //
};
use colours::Colours;
use source::Source;
use std::io::Read;
use tiff::{
    decoder::{
        ChunkType,
        Limits, //
    },
    tags::{
        ByteOrder,
        CompressionMethod,
        Tag, //
    },
    TiffError, //
};

type Decoder<'a> = tiff::decoder::Decoder<Source<'a>>;

pub fn decode(file: Seekable<'_>, window: Option<u32>) -> Result<Canvas> {
    draw(file, window).map_err(|error| match error.downcast() {
        Ok(TiffError::UnsupportedError(kind)) => rare(format_args!("TIFF: {kind}")),
        Ok(error) => damaged(error),
        Err(error) => Error::downcast::<std::io::Error>(error).map_or_else(|error| error, damaged),
    })
}

/// A tag's first value, if the page has the tag.
fn tag(decoder: &mut Decoder<'_>, tag: Tag) -> Result<Option<u32>> {
    let values = decoder.find_tag_unsigned_vec(tag)?;
    Ok(values.and_then(|values| values.first().copied()))
}

fn draw(file: Seekable<'_>, window: Option<u32>) -> Result<Canvas> {
    // `Memory` is the limit on a chunk.
    let mut limits = Limits::default();
    limits.intermediate_buffer_size = usize::MAX;
    let (source, interpretation) = Source::new(file)?;
    let decoder = &mut Decoder::new(source)?.with_limits(limits);
    let (width, height) = decoder.dimensions()?;
    let mut canvas = Canvas::new((width, height), window)?;
    canvas.set_orientation(tag(decoder, Tag::Orientation).unwrap_or_default());

    let compression = tag(decoder, Tag::Compression)?.unwrap_or(1);
    let compression = CompressionMethod::from_u16_exhaustive(compression as u16);
    let is_jpeg = compression == CompressionMethod::ModernJPEG;
    let colours = Colours::read(decoder, interpretation, is_jpeg)?;
    let fax = fax::Coding::read(decoder, compression)?;
    if fax.is_some() && colours.row_length(8) > 1 {
        return Err(damaged("it is a fax with more than a bit to a pixel"));
    }
    let is_planar = tag(decoder, Tag::PlanarConfiguration)? == Some(2);
    let planes = if is_planar { colours.samples } else { 1 };
    let (offsets, lengths) = match decoder.get_chunk_type() {
        ChunkType::Strip => (Tag::StripOffsets, Tag::StripByteCounts),
        ChunkType::Tile => (Tag::TileOffsets, Tag::TileByteCounts),
    };
    let (offsets, lengths) = (
        decoder.get_tag_u64_vec(offsets)?,
        decoder.get_tag_u64_vec(lengths)?,
    );
    let (chunk_width, chunk_height) = decoder.chunk_dimensions();
    limits::check_size((chunk_width, chunk_height.min(height)))?;
    // No tag can be read after this.
    decoder.inner().reverses_bits = tag(decoder, Tag::FillOrder)? == Some(2) && !is_jpeg;

    let across = width.div_ceil(chunk_width);
    let in_plane = across * height.div_ceil(chunk_height);
    let memory = Memory::available();
    for (chunk, (offset, length)) in (0..in_plane).zip(offsets.into_iter().zip(lengths)) {
        let (left, top) = (chunk % across * chunk_width, chunk / across * chunk_height);
        let (columns, rows) = (
            chunk_width.min(width - left),
            chunk_height.min(height - top),
        );
        let columns = 0..columns as usize;
        decoder.goto_offset_u64(offset)?;

        if let Some(fax) = fax {
            fax.decode(
                decoder.inner().take(length),
                (chunk_width, rows),
                |y, bits| {
                    canvas.draw((left, top + y), 1, bits.map(|bit| colours.of_index(bit)));
                },
            )?;
        } else if compression == CompressionMethod::None && planes == 1 {
            // Many programs write one strip, which the decoder would hold whole.
            let mut row = vec![0; colours.row_length(chunk_width)];
            let order = decoder.byte_order();
            for y in top..top + rows {
                decoder.inner().read_exact(&mut row)?;
                let pixel = |x| colours.pixel(order, |n| (&row, x * colours.samples + n));
                canvas.draw((left, y), 1, columns.clone().map(pixel));
            }
        } else {
            // A JPEG is read and decoded whole, and then copied.
            let copies = if is_jpeg { 3 } else { 1 };
            let (mut bytes, mut row_length) = (Vec::new(), 0);
            for chunk in (0..planes as u32).map(|plane| chunk + plane * in_plane) {
                let layout = decoder.image_chunk_buffer_layout(chunk)?;
                memory.check(layout.len as u64 * planes as u64 * copies)?;
                let mut plane = vec![0; layout.len];
                decoder.read_chunk_bytes(chunk, &mut plane)?;
                bytes.push(plane);
                row_length = layout.row_stride.map_or(0, usize::from);
            }
            let samples = usize::from(decoder.colortype()?.num_samples());
            for y in 0..rows {
                let row = |plane: usize| &bytes[plane][y as usize * row_length..];
                let pixel = |x| {
                    colours.pixel(ByteOrder::native(), |n| match is_planar {
                        true => (row(n), x),
                        false => (row(0), x * samples + n),
                    })
                };
                canvas.draw((left, top + y), 1, columns.clone().map(pixel));
            }
        }
    }
    Ok(canvas)
}
