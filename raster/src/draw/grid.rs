//! How the area of a pass is cut into tasks.

use super::rect::{Rect, TILE_HEIGHT, TILE_WIDTH};

/// Tiles are cut into bands until each helping thread has this many.
const TASKS_PER_WORKER: usize = 4;
/// Smaller bands would take longer to hand out than to draw.
const MIN_BAND_PIXELS: i32 = 512;
const MIN_BAND_HEIGHT: i32 = 4;

/// Cells of one size, counted from the origin.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Grid {
    area: Rect,
    width: i32,
    height: i32,
}

impl Grid {
    /// Whole rows of tiles, which clear faster than single ones.
    pub fn of_rows(area: Rect) -> Self {
        Self { area, width: area.right.max(1), height: TILE_HEIGHT }
    }

    /// The tiles, or bands of them if those would leave any of `threads` short of work.
    pub fn of_tiles(area: Rect, threads: usize) -> Self {
        let mut grid = Self { area, width: TILE_WIDTH, height: TILE_HEIGHT };
        let can_halve = |height: i32| {
            height > MIN_BAND_HEIGHT && height / 2 * TILE_WIDTH.min(area.right - area.left) >= MIN_BAND_PIXELS
        };
        while grid.len() < TASKS_PER_WORKER * (threads - 1) && can_halve(grid.height) {
            grid.height /= 2;
        }
        grid
    }

    /// The first column and row, and how many there are of each.
    fn extent(self) -> [[i32; 2]; 2] {
        let Rect { left, top, right, bottom } = self.area;
        let (column, row) = (left / self.width, top / self.height);
        [[column, row], [(right - 1) / self.width + 1 - column, (bottom - 1) / self.height + 1 - row]]
    }

    pub fn len(self) -> usize {
        let [_, [columns, rows]] = self.extent();
        if self.area.is_empty() { 0 } else { columns as usize * rows as usize }
    }

    /// A cell, which may reach beyond the area.
    pub fn cell(self, index: usize) -> Rect {
        let [[column, row], [columns, _]] = self.extent();
        let (left, top) =
            ((column + index as i32 % columns) * self.width, (row + index as i32 / columns) * self.height);
        Rect { left, top, right: left + self.width, bottom: top + self.height }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_pixel_of_the_area_is_in_one_cell() {
        for [left, top, right, bottom] in [[0, 0, 64, 64], [130, 7, 300, 70], [127, 31, 129, 33], [5, 5, 5, 9]] {
            let area = Rect { left, top, right, bottom };
            for grid in [Grid::of_rows(area), Grid::of_tiles(area, 1), Grid::of_tiles(area, 64)] {
                let cells = || (0..grid.len()).map(|index| grid.cell(index));
                assert!(cells().all(|cell| !cell.intersect(area).is_empty()));
                for (x, y) in (left..right).flat_map(|x| (top..bottom).map(move |y| (x, y))) {
                    let pixel = Rect { left: x, top: y, right: x + 1, bottom: y + 1 };
                    assert_eq!(cells().filter(|cell| !cell.intersect(pixel).is_empty()).count(), 1);
                }
            }
        }
        let small = Rect { left: 0, top: 0, right: 64, bottom: 64 };
        assert_eq!([1, 2, 16].map(|threads| Grid::of_tiles(small, threads).len()), [2, 4, 8]);
    }
}
