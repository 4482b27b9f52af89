//! Pictures and their PNG files.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;

use vblank_guest::heap;

use crate::{Error, write_atomically};

/// A picture of 8-bit values.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Picture {
    pub width: u32,
    pub height: u32,
    /// Red, green and blue bytes, in rows from the top with no padding.
    pub rgb: Vec<u8>,
    /// A byte for each pixel, or `None` where alpha means nothing, as in a window.
    pub alpha: Option<Vec<u8>>,
}

/// Fails for a large block that the process has no room for, which Rust would answer by ending it.
fn check_memory(size: usize) -> io::Result<()> {
    const SMALL: usize = 4 << 20;
    if size <= SMALL || heap::can_map(size) { Ok(()) } else { Err(io::ErrorKind::OutOfMemory.into()) }
}

impl Picture {
    /// `None` if there is no memory for it.
    pub fn black(width: u32, height: u32) -> Option<Self> {
        let size = width as usize * height as usize * 3;
        check_memory(size).ok().map(|()| Self { width, height, rgb: vec![0; size], alpha: None })
    }

    /// `None` if there is no memory for it.
    pub fn try_clone(&self) -> Option<Self> {
        check_memory(self.rgb.len()).ok().map(|()| self.clone())
    }

    /// Adds alpha of 0. `None` if there is no memory for it.
    pub fn with_alpha(self) -> Option<Self> {
        let size = self.pixels().len();
        check_memory(size).ok().map(|()| Self { alpha: Some(vec![0; size]), ..self })
    }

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
        Self { width, height, rgb: pixels.into_flattened(), alpha: None }
    }

    /// The pixels, row by row.
    pub fn pixels(&self) -> &[[u8; 3]] {
        self.rgb.as_chunks().0
    }

    /// The bytes of a PNG file, which depend on nothing but the pixels.
    pub fn encode(&self) -> io::Result<Vec<u8>> {
        // Noise does not compress, and the encoder's growing buffer is copied into ours.
        check_memory(4 * self.rgb.len())?;
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.width, self.height);
        encoder.set_color(if self.alpha.is_some() { png::ColorType::Rgba } else { png::ColorType::Rgb });
        encoder.set_compression(png::Compression::Fast);
        let mut writer = encoder.write_header()?;
        let with_alpha =
            |alpha| self.pixels().iter().zip(alpha).flat_map(|(&[r, g, b], &a)| [r, g, b, a]).collect::<Vec<_>>();
        writer.write_image_data(self.alpha.as_ref().map(with_alpha).as_ref().unwrap_or(&self.rgb))?;
        writer.finish()?;
        Ok(bytes)
    }

    /// Writes a PNG file with [`write_atomically`].
    pub fn save(&self, path: &Path) -> Result<(), Error> {
        write_atomically(path, &self.encode().map_err(|error| Error(error.to_string()).within(path.display()))?)
    }

    /// Reads a PNG file of any colour type, as an optimiser or an editor may have rewritten it.
    pub fn load(path: &Path) -> Result<Self, Error> {
        Self::decode(path).map_err(|error| Error(format!("not a readable PNG file: {error}")).within(path.display()))
    }

    fn open(path: &Path) -> io::Result<BufReader<File>> {
        // Opening a pipe would wait for a writer.
        if !path.metadata()?.is_file() {
            return Err(io::Error::other("it is a folder or a device"));
        }
        let mut file = BufReader::new(File::open(path)?);
        if file.fill_buf()?.starts_with(b"version https://git-lfs") {
            return Err(io::Error::other("it is a Git LFS pointer; run `git lfs pull`"));
        }
        Ok(file)
    }

    fn decode(path: &Path) -> io::Result<Self> {
        // Twice the largest swapchain; a header alone must not make us allocate without bound.
        const MAX_PIXELS: u64 = 2 * 16384 * 16384;
        let mut decoder = png::Decoder::new(Self::open(path)?);
        decoder.set_transformations(png::Transformations::normalize_to_color8());
        let mut reader = decoder.read_info()?;
        let (width, height) = reader.info().size();
        let size = reader.output_buffer_size().filter(|_| u64::from(width) * u64::from(height) <= MAX_PIXELS);
        let size = size.filter(|&size| check_memory(2 * size).is_ok());
        let mut bytes = vec![0; size.ok_or_else(|| io::Error::other(format!("{width}x{height} is too large")))?];
        let png::OutputInfo { width, height, color_type, line_size, .. } = reader.next_frame(&mut bytes)?;
        let samples = color_type.samples();
        let alpha =
            samples.is_multiple_of(2).then(|| bytes.iter().copied().skip(samples - 1).step_by(samples).collect());
        let opaque = match samples {
            1 => Self::from_rows(width, height, line_size, &bytes, |[grey]| [grey; 3]),
            2 => Self::from_rows(width, height, line_size, &bytes, |[grey, _]| [grey; 3]),
            3 => Self::from_rows(width, height, line_size, &bytes, |rgb| rgb),
            _ => Self::from_rgba(width, height, line_size, &bytes),
        };
        Ok(Self { alpha, ..opaque })
    }
}
