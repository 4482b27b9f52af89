//! The converted rows of an image, with its transform undone.

use super::Appearance;
use super::encoding::Converter;
use crate::Memory;

/// How many columns of a sideways image are converted at a time.
const STRIP_WIDTH: usize = 64;

pub struct Rows<'a> {
    stored: Stored<'a>,
    /// A strip of the image from top to bottom, if the rows that are shown are its columns.
    strip: Vec<u32>,
    /// The strip's first column.
    strip_start: Option<usize>,
}

/// The image as it lies in memory.
struct Stored<'a> {
    appearance: &'a Appearance,
    converter: &'a Converter,
    image: &'a Memory,
    bytes: Vec<u8>,
}

impl Stored<'_> {
    fn read(&mut self, x: usize, y: usize, pixels: &mut [u32]) {
        let pixel_size = self.appearance.source.bytes();
        self.bytes.resize(pixels.len() * pixel_size, 0);
        self.image.read(y * self.appearance.layout.row_pitch + x * pixel_size, &mut self.bytes);
        self.converter.convert(&self.bytes, pixels);
    }
}

impl<'a> Rows<'a> {
    pub fn new(appearance: &'a Appearance, converter: &'a Converter, image: &'a Memory) -> Self {
        Self {
            stored: Stored { appearance, converter, image, bytes: Vec::new() },
            strip: Vec::new(),
            strip_start: None,
        }
    }

    pub fn read(&mut self, y: usize, pixels: &mut [u32]) {
        let Appearance { layout, transform, .. } = self.stored.appearance;
        let (width, height) = (layout.extent.width as usize, layout.extent.height as usize);
        match transform.quarter_turns {
            0 => self.stored.read(0, y, pixels),
            1 => self.read_column(width - 1 - y, pixels),
            2 => self.stored.read(0, height - 1 - y, pixels),
            _ => self.read_column(y, pixels),
        }
        if (transform.quarter_turns >= 2) != transform.is_mirrored {
            pixels.reverse();
        }
    }

    fn read_column(&mut self, x: usize, pixels: &mut [u32]) {
        let start = x - x % STRIP_WIDTH;
        let width = STRIP_WIDTH.min(self.stored.appearance.layout.extent.width as usize - start);
        if self.strip_start.replace(start) != Some(start) {
            self.strip.resize(width * pixels.len(), 0);
            self.strip.chunks_mut(width).enumerate().for_each(|(y, row)| self.stored.read(start, y, row));
        }
        pixels.iter_mut().zip(self.strip[x - start..].iter().step_by(width)).for_each(|(to, &from)| *to = from);
    }
}
