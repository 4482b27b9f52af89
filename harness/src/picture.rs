//! Pictures and their PNG files.

use std::fs::{self, File};
use std::io::{self, BufReader};
use std::path::Path;

use crate::Error;

/// An opaque picture, holding the 8-bit values that a window would show.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Picture {
    pub width: u32,
    pub height: u32,
    /// Red, green and blue bytes, in rows from the top with no padding.
    pub rgb: Vec<u8>,
}

impl Picture {
    /// Copies rows of red, green, blue and alpha bytes that start `stride` bytes apart. Alpha is dropped.
    pub fn from_rgba(width: u32, height: u32, stride: usize, bytes: &[u8]) -> Self {
        Self::from_rows(width, height, stride, bytes, |[r, g, b, _]| [r, g, b])
    }

    fn from_rows<const N: usize>(
        width: u32,
        height: u32,
        stride: usize,
        bytes: &[u8],
        to_rgb: impl Fn([u8; N]) -> [u8; 3],
    ) -> Self {
        let mut pixels = Vec::with_capacity(width as usize * height as usize);
        for row in 0..height as usize {
            let row = &bytes[row * stride..][..width as usize * N];
            pixels.extend(row.as_chunks().0.iter().map(|&pixel| to_rgb(pixel)));
        }
        Self { width, height, rgb: pixels.into_flattened() }
    }

    /// The pixels, row by row.
    pub fn pixels(&self) -> &[[u8; 3]] {
        self.rgb.as_chunks().0
    }

    /// The bytes of a PNG file, which depend on nothing but the pixels.
    pub fn encode(&self) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.width, self.height);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(png::Compression::Fast);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&self.rgb)?;
        writer.finish()?;
        Ok(bytes)
    }

    /// Writes a PNG file with [`write_atomically`](crate::write_atomically).
    pub fn save(&self, path: &Path) -> Result<(), Error> {
        write_atomically(path, &self.encode().map_err(|error| Error(error.to_string()).within(path.display()))?)
    }

    /// Reads a PNG file of any colour type, as an optimiser or an editor may have rewritten it. Alpha is dropped.
    pub fn load(path: &Path) -> Result<Self, Error> {
        Self::decode(path).map_err(|error| Error(format!("not a readable PNG file: {error}")).within(path.display()))
    }

    fn decode(path: &Path) -> io::Result<Self> {
        // Twice the largest swapchain; a header alone must not make us allocate without bound.
        const MAX_PIXELS: u64 = 2 * 16384 * 16384;
        let mut decoder = png::Decoder::new(BufReader::new(File::open(path)?));
        decoder.set_transformations(png::Transformations::normalize_to_color8());
        let mut reader = decoder.read_info()?;
        let (width, height) = reader.info().size();
        let size = reader.output_buffer_size().filter(|_| u64::from(width) * u64::from(height) <= MAX_PIXELS);
        let mut bytes = vec![0; size.ok_or_else(|| io::Error::other(format!("{width}x{height} is too large")))?];
        let png::OutputInfo { width, height, color_type, line_size, .. } = reader.next_frame(&mut bytes)?;
        Ok(match color_type.samples() {
            1 => Self::from_rows(width, height, line_size, &bytes, |[grey]| [grey; 3]),
            2 => Self::from_rows(width, height, line_size, &bytes, |[grey, _]| [grey; 3]),
            3 => Self::from_rows(width, height, line_size, &bytes, |rgb| rgb),
            _ => Self::from_rgba(width, height, line_size, &bytes),
        })
    }
}

/// Writes a file, and its folder if need be, so that a reader sees either all of it or what was there before.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let partial = path.with_file_name(format!(".{name}.{}.partial", std::process::id()));
    let written = (path.parent().map_or(Ok(()), fs::create_dir_all))
        .and_then(|()| fs::write(&partial, bytes))
        .and_then(|()| fs::rename(&partial, path));
    written.map_err(|error| {
        let _ = fs::remove_file(&partial);
        Error(format!("cannot write {}: {error}", path.display()))
    })
}
