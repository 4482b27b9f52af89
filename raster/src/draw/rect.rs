//! Rectangles of pixels, and the grid of tiles.

use std::ops::Range;

use ash::vk;

/// Wide tiles suit linear images. One of colour and one of depth together fit a level-one cache.
pub const TILE_WIDTH: i32 = 128;
pub const TILE_HEIGHT: i32 = 32;

/// The pixels from the left and top up to, but without, the right and bottom.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rect {
    pub left: i32,
    pub top: i32,
    pub right: i32,
    pub bottom: i32,
}

impl Rect {
    #[inline(always)]
    pub fn intersect(self, other: Rect) -> Rect {
        Rect {
            left: self.left.max(other.left),
            top: self.top.max(other.top),
            right: self.right.min(other.right),
            bottom: self.bottom.min(other.bottom),
        }
    }

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        (self.left >= self.right) | (self.top >= self.bottom)
    }

    /// The columns and rows of the tiles that this touches. It must not reach left of or above the origin.
    pub fn tiles(self) -> [Range<usize>; 2] {
        let span = |from: i32, to: i32, size: i32| from as usize / size as usize..(to as usize).div_ceil(size as usize);
        [span(self.left, self.right, TILE_WIDTH), span(self.top, self.bottom, TILE_HEIGHT)]
    }

    /// The column and row of the first tile that this touches, then those of the last. It must not be empty.
    #[inline(always)]
    pub fn first_and_last_tile(self) -> [u32; 4] {
        let [width, height] = [TILE_WIDTH as u32, TILE_HEIGHT as u32];
        [
            self.left as u32 / width,
            self.top as u32 / height,
            (self.right - 1) as u32 / width,
            (self.bottom - 1) as u32 / height,
        ]
    }

    /// The column and row of the first tile that this touches.
    pub fn tile(self) -> [usize; 2] {
        [(self.left / TILE_WIDTH) as usize, (self.top / TILE_HEIGHT) as usize]
    }

    #[cfg(test)]
    pub fn of_tile([column, row]: [usize; 2]) -> Rect {
        let (left, top) = (column as i32 * TILE_WIDTH, row as i32 * TILE_HEIGHT);
        Rect { left, top, right: left + TILE_WIDTH, bottom: top + TILE_HEIGHT }
    }
}

impl From<vk::Rect2D> for Rect {
    fn from(vk::Rect2D { offset, extent }: vk::Rect2D) -> Self {
        let (right, bottom) =
            (offset.x.saturating_add_unsigned(extent.width), offset.y.saturating_add_unsigned(extent.height));
        Rect { left: offset.x, top: offset.y, right, bottom }
    }
}

impl From<Rect> for vk::Rect2D {
    fn from(Rect { left, top, right, bottom }: Rect) -> Self {
        let extent = vk::Extent2D { width: (right - left).max(0) as u32, height: (bottom - top).max(0) as u32 };
        vk::Rect2D { offset: vk::Offset2D { x: left, y: top }, extent }
    }
}
