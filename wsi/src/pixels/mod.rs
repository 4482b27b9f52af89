//! Turns a swapchain image into what a window shows, for windows that cannot read it in place and for captures. The
//! image itself is never changed.

mod encoding;
mod placement;
mod rows;
mod transform;

use ash::vk::{Extent2D, Rect2D};
use encoding::Converter;
pub use encoding::{Alpha, Encoding, SourceFormat};
pub use placement::Scaling;
use rows::Rows;
pub use transform::PreTransform;
use vblank_harness::Picture;

use crate::{Damage, Memory};

/// How the renderer lays out a swapchain image.
#[derive(Clone, Copy, Debug)]
pub struct ImageLayout {
    pub extent: Extent2D,
    /// Bytes from one row to the next, a multiple of four pixels.
    pub row_pitch: usize,
    pub size: usize,
}

/// Everything that decides what a swapchain's images look like.
#[derive(Clone, Copy, Debug)]
pub struct Appearance {
    pub layout: ImageLayout,
    pub source: SourceFormat,
    /// `preTransform`: what the application has applied to the image, and is undone for showing it.
    pub transform: PreTransform,
    pub scaling: Option<Scaling>,
}

impl Appearance {
    /// The size of the image with its transform undone.
    pub fn upright_extent(&self) -> Extent2D {
        let Extent2D { width, height } = self.layout.extent;
        if self.transform.swaps_axes() { Extent2D { width: height, height: width } } else { self.layout.extent }
    }

    /// The size of what is sent to a window of this size.
    pub fn shown_extent(&self, window: Option<Extent2D>) -> Extent2D {
        window.filter(|_| self.scaling.is_some()).unwrap_or(self.upright_extent())
    }

    /// Whether pixels keep their places when shown at this size.
    pub fn is_unmoved(&self, shown: Extent2D) -> bool {
        self.transform == PreTransform::IDENTITY && shown == self.layout.extent
    }

    /// Whether a window with this encoding can read the images in place, given the right size.
    pub fn suits(&self, window: Encoding) -> bool {
        self.transform == PreTransform::IDENTITY && self.source.suits(window)
    }

    /// The parts of the window that must be sent again.
    pub fn changed_rects(&self, damage: &Damage, shown: Extent2D) -> Vec<Rect2D> {
        if self.is_unmoved(shown) { damage.within(shown) } else { vec![shown.into()] }
    }
}

/// Converts, transforms and scales one swapchain's images for one encoding.
pub struct Composer {
    appearance: Appearance,
    encoding: Encoding,
    converter: Converter,
}

impl Composer {
    pub fn new(appearance: Appearance, encoding: Encoding) -> Self {
        Self { appearance, encoding, converter: Converter::new(appearance.source, encoding) }
    }

    /// Gives `emit` the index and the bytes of each row of `rect`, from the top, in a window of the size `shown`.
    pub fn draw(&self, image: &Memory, shown: Extent2D, rect: Rect2D, mut emit: impl FnMut(usize, &[u8])) {
        let upright = self.appearance.upright_extent();
        let [across, down] = self.appearance.scaling.unwrap_or(Scaling::NONE).place(upright, shown);
        let (left, top, width) = (rect.offset.x as usize, rect.offset.y as usize, rect.extent.width as usize);
        // A source row is followed by one opaque black pixel, which fills whatever the image does not cover.
        let border = upright.width as usize;
        let columns: Vec<_> = (left..left + width).map(|x| across.source(x).unwrap_or(border)).collect();
        let mut source = vec![self.encoding.masks[3]; border + 1];
        let mut rows = Rows::new(&self.appearance, &self.converter, image);
        let (mut pixels, mut bytes) = (vec![0; width], vec![0; width * self.encoding.bytes]);
        let mut packed_row = None;
        for y in top..top + rect.extent.height as usize {
            let row = down.source(y);
            if packed_row.replace(row) != Some(row) {
                match row {
                    Some(row) => rows.read(row, &mut source[..border]),
                    None => source.fill(self.encoding.masks[3]),
                }
                if shown == upright {
                    self.encoding.pack(&source[left..left + width], &mut bytes);
                } else {
                    pixels.iter_mut().zip(&columns).for_each(|(pixel, &column)| *pixel = source[column]);
                    self.encoding.pack(&pixels, &mut bytes);
                }
            }
            emit(y, &bytes);
        }
    }

    /// Draws `rect` at its place in `to`, which holds the whole window.
    pub fn draw_to(&self, image: &Memory, shown: Extent2D, rect: Rect2D, to: &Memory, row_pitch: usize) {
        let left = rect.offset.x as usize * self.encoding.bytes;
        self.draw(image, shown, rect, |y, bytes| to.write(y * row_pitch + left, bytes));
    }

    /// The whole window, from a composer for [`Encoding::RGB8`]. `None` if there is no memory for it.
    pub fn picture(&self, image: &Memory, shown: Extent2D) -> Option<Picture> {
        let mut picture = Picture::black(shown.width, shown.height)?;
        self.draw(image, shown, shown.into(), |y, row| picture.rgb[y * row.len()..][..row.len()].copy_from_slice(row));
        Some(picture)
    }
}
