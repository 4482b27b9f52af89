//! Which triangles touch which tile.
//!
//! A bounding box touches a tile if it touches the tile's column and its row. So there is a set of bits for each
//! column and each row, and a tile's bin is the intersection of two. Its size does not depend on how large the
//! triangles are, and it lists them in order.

use super::rect::Rect;
use crate::failure::{Failure, TryGrow};

#[derive(Default)]
pub struct Bins {
    columns: usize,
    /// Columns and rows together.
    lines: usize,
    /// For each 64 triangles, a word for each column and then for each row.
    words: Vec<u64>,
    /// The ranges of the columns and rows that anything touches.
    extent: [[usize; 2]; 2],
    count: usize,
    /// The bits of the latest triangles, which all touch the same tiles, as neighbours in a mesh mostly do.
    run: u64,
    run_tiles: [u32; 4],
}

impl Bins {
    pub fn reset(&mut self, area: Rect) {
        let [columns, rows] = area.tiles();
        self.words.clear();
        self.run = 0;
        (self.columns, self.lines, self.count) = (columns.end, columns.end + rows.end, 0);
        self.extent = [[usize::MAX, 0]; 2];
    }

    /// Adds the next triangle, whose bounds lie within the area.
    #[inline(always)]
    pub fn push(&mut self, bounds: Rect) -> Result<(), Failure> {
        let tiles = bounds.first_and_last_tile();
        if tiles != self.run_tiles || self.count.is_multiple_of(64) {
            self.end_run()?;
            self.run_tiles = tiles;
        }
        self.run |= 1 << (self.count % 64);
        self.count += 1;
        Ok(())
    }

    /// Enters the current run. Call this after the last triangle.
    #[inline(always)]
    pub fn end_run(&mut self) -> Result<(), Failure> {
        let run = std::mem::take(&mut self.run);
        if run == 0 {
            return Ok(());
        }
        let start = (self.count - 1) / 64 * self.lines;
        self.words.try_grow_to(start + self.lines)?;
        let (columns, rows) = self.words[start..].split_at_mut(self.columns);
        for (axis, (lines, extent)) in [columns, rows].into_iter().zip(&mut self.extent).enumerate() {
            let (first, end) = (self.run_tiles[axis] as usize, self.run_tiles[2 + axis] as usize + 1);
            *extent = [extent[0].min(first), extent[1].max(end)];
            lines[first..end].iter_mut().for_each(|word| *word |= run);
        }
        Ok(())
    }

    /// Whether a tile is within the bounds of all the triangles together.
    #[inline(always)]
    pub fn may_touch(&self, [column, row]: [usize; 2]) -> bool {
        let [[left, right], [top, bottom]] = self.extent;
        (left..right).contains(&column) && (top..bottom).contains(&row)
    }

    /// The triangles whose bounds touch a tile, in order.
    #[inline(always)]
    pub fn of_tile(&self, tile: [usize; 2]) -> impl Iterator<Item = usize> {
        let groups =
            self.words[..if self.may_touch(tile) { self.words.len() } else { 0 }].chunks_exact(self.lines.max(1));
        groups.enumerate().flat_map(move |(group, words)| {
            let mut bits = words[tile[0]] & words[self.columns + tile[1]];
            std::iter::from_fn(move || {
                let lowest = (bits != 0).then(|| 64 * group + bits.trailing_zeros() as usize);
                bits &= bits.wrapping_sub(1);
                lowest
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tile_lists_exactly_the_boxes_that_touch_it() {
        let area = Rect { left: 0, top: 0, right: 1000, bottom: 300 };
        let rect = |i: i32| Rect {
            left: i * 37 % 900,
            top: i * 11 % 250,
            right: i * 37 % 900 + 1 + i * i % 400,
            bottom: i * 11 % 250 + 1 + i,
        };
        let boxes: Vec<Rect> = (0..200).map(|i| rect(i).intersect(area)).collect();
        let mut bins = Bins::default();
        bins.reset(area);
        boxes.iter().for_each(|&bounds| bins.push(bounds).unwrap());
        bins.end_run().unwrap();
        for tile in (0..8).flat_map(|column| (0..10).map(move |row| [column, row])) {
            let touching = (0..boxes.len()).filter(|&i| !boxes[i].intersect(Rect::of_tile(tile)).is_empty());
            assert!(bins.of_tile(tile).eq(touching), "tile {tile:?}");
        }
    }
}
