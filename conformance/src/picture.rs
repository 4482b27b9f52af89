//! 8-bit RGBA pictures and their comparison.

use std::fs::File;
use std::io::{BufReader, BufWriter};
use std::path::Path;
use std::{fmt, process};

use crate::product;

pub type Rgba = [u8; 4];

/// Rows of pixels from the top.
#[derive(Clone, PartialEq, Eq)]
pub struct Picture {
    pub width: u32,
    pub height: u32,
    pub pixels: Vec<Rgba>,
}

impl Picture {
    pub fn from_fn(width: u32, height: u32, mut pixel: impl FnMut(u32, u32) -> Rgba) -> Self {
        let pixels = (0..width * height).map(|index| pixel(index % width, index / width)).collect();
        Self { width, height, pixels }
    }

    pub fn from_bytes(width: u32, height: u32, bytes: &[u8]) -> Self {
        assert_eq!(bytes.len(), width as usize * height as usize * 4, "the bytes of a {width}x{height} picture");
        Self { width, height, pixels: bytemuck::cast_slice(bytes).to_vec() }
    }

    pub fn filled(width: u32, height: u32, color: Rgba) -> Self {
        Self::from_fn(width, height, |_, _| color)
    }

    /// An opaque picture that any flip, shift or swap of channels changes.
    pub fn pattern(width: u32, height: u32) -> Self {
        Self::from_fn(width, height, |x, y| {
            [(x * 255 / width) as u8, (y * 255 / height) as u8, (x * 7 + y * 13) as u8, 255]
        })
    }

    /// Reads a colour PNG.
    #[track_caller]
    pub fn load(path: impl AsRef<Path>) -> Self {
        let path = path.as_ref();
        let file = File::open(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        let mut decoder = png::Decoder::new(BufReader::new(file));
        decoder.set_transformations(png::Transformations::ALPHA | png::Transformations::STRIP_16);
        let mut reader = decoder.read_info().expect("a PNG header");
        let mut bytes = vec![0; reader.output_buffer_size().expect("a picture that fits in memory")];
        let frame = reader.next_frame(&mut bytes).expect("a complete PNG");
        Self::from_bytes(frame.width, frame.height, &bytes)
    }

    pub fn save(&self, path: impl AsRef<Path>) {
        let file = BufWriter::new(File::create(path).expect("a writable picture file"));
        let mut encoder = png::Encoder::new(file, self.width, self.height);
        encoder.set_color(png::ColorType::Rgba);
        encoder.set_compression(png::Compression::Fast);
        encoder.write_header().and_then(|mut writer| writer.write_image_data(self.bytes())).expect("a written PNG");
    }

    pub fn bytes(&self) -> &[u8] {
        self.pixels.as_flattened()
    }

    #[track_caller]
    pub fn pixel(&self, x: u32, y: u32) -> Rgba {
        assert!(x < self.width && y < self.height, "({x}, {y}) is outside {self:?}");
        self.pixels[(y * self.width + x) as usize]
    }

    pub fn crop(&self, left: u32, top: u32, width: u32, height: u32) -> Self {
        Self::from_fn(width, height, |x, y| self.pixel(left + x, top + y))
    }

    /// The smallest part that holds every pixel that is not `background`.
    pub fn trim(&self, background: Rgba) -> Self {
        let (mut left, mut top, mut right, mut bottom) = (self.width, self.height, 0, 0);
        for (index, _) in (0..).zip(&self.pixels).filter(|&(_, &pixel)| pixel != background) {
            let (x, y) = (index % self.width, index / self.width);
            (left, top, right, bottom) = (left.min(x), top.min(y), right.max(x + 1), bottom.max(y + 1));
        }
        self.crop(left, top, right.saturating_sub(left), bottom.saturating_sub(top))
    }

    pub fn map(&self, change: impl Fn(Rgba) -> Rgba) -> Self {
        Self { pixels: self.pixels.iter().copied().map(change).collect(), ..*self }
    }

    /// Converts between RGBA and BGRA.
    pub fn swap_red_and_blue(&self) -> Self {
        self.map(|[red, green, blue, alpha]| [blue, green, red, alpha])
    }

    /// The share of pixels, from 0 to 1, for which `test` holds.
    pub fn share(&self, test: impl Fn(Rgba) -> bool) -> f64 {
        self.pixels.iter().filter(|&&pixel| test(pixel)).count() as f64 / self.pixels.len().max(1) as f64
    }

    /// The largest difference in any channel.
    #[track_caller]
    pub fn max_difference(&self, other: &Self) -> u8 {
        self.differences(other).max().unwrap_or(0)
    }

    /// The peak signal-to-noise ratio of the colour channels in decibels, infinite for equal pictures.
    #[track_caller]
    pub fn psnr(&self, other: &Self) -> f64 {
        let colors = self.differences(other).enumerate().filter(|(index, _)| index % 4 != 3);
        let error: u64 = colors.map(|(_, difference)| u64::from(difference).pow(2)).sum();
        10.0 * (255.0 * 255.0 * 3.0 * self.pixels.len() as f64 / error as f64).log10()
    }

    #[track_caller]
    fn differences<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = u8> + 'a {
        assert_eq!((self.width, self.height), (other.width, other.height), "the pictures' sizes");
        self.bytes().iter().zip(other.bytes()).map(|(ours, theirs)| ours.abs_diff(*theirs))
    }

    /// Panics if any channel differs by more than `tolerance`, and leaves both pictures to look at.
    #[track_caller]
    pub fn assert_near(&self, expected: &Self, tolerance: u8) {
        let Some(index) = self.differences(expected).position(|difference| difference > tolerance) else { return };
        let (x, y) = (index as u32 / 4 % self.width, index as u32 / 4 / self.width);
        let problem = format!("({x}, {y}) is {:?}, not {:?}", self.pixel(x, y), expected.pixel(x, y));
        self.fail(expected, &problem);
    }

    /// Panics if the PSNR is under `decibels`, and leaves both pictures to look at.
    #[track_caller]
    pub fn assert_psnr(&self, expected: &Self, decibels: f64) {
        let psnr = self.psnr(expected);
        if psnr < decibels {
            self.fail(expected, &format!("the PSNR is {psnr:.1} dB, under {decibels} dB"));
        }
    }

    #[track_caller]
    fn fail(&self, expected: &Self, problem: &str) -> ! {
        let name = format!("failures/{}-{}", process::id(), std::panic::Location::caller().line());
        let stem = product::artifact(&name).display().to_string();
        self.save(format!("{stem}-actual.png"));
        expected.save(format!("{stem}-expected.png"));
        panic!("{problem}; see {stem}-actual.png and {stem}-expected.png");
    }
}

impl fmt::Debug for Picture {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "a {}x{} picture that starts with {:?}", self.width, self.height, self.pixels.first())
    }
}
