//! Which triangles touch which tile.
//!
//! A bounding box touches a tile if it touches the tile's column and its row. So there is a set of bits for each
//! column and each row, and a tile's bin is the intersection of two. Its size does not depend on how large the
//! triangles are, and it lists them in order.

use super::rect::Rect;

#[derive(Default)]
pub struct Bins {
    columns: usize,
    /// Columns and rows together.
    lines: usize,
    /// For each 64 triangles, a word for each column and then for each row.
    words: Vec<u64>,
    /// The first and last column and row that anything touches.
    extent: [[usize; 2]; 2],
    count: usize,
}

impl Bins {
    pub fn reset(&mut self, area: Rect) {
        let [columns, rows] = area.tiles();
        self.words.clear();
        (self.columns, self.lines, self.count) = (columns.end, columns.end + rows.end, 0);
        self.extent = [[usize::MAX, 0]; 2];
    }

    /// Adds the next triangle, whose bounds lie within the area.
    #[inline]
    pub fn push(&mut self, bounds: Rect) {
        if self.count.is_multiple_of(64) {
            self.words.resize(self.words.len() + self.lines, 0);
        }
        let (start, bit) = (self.words.len() - self.lines, 1 << (self.count % 64));
        let (columns, rows) = self.words[start..].split_at_mut(self.columns);
        for ((lines, span), extent) in [columns, rows].into_iter().zip(bounds.tiles()).zip(&mut self.extent) {
            *extent = [extent[0].min(span.start), extent[1].max(span.end)];
            // Nearly all spans are one or two long, and this way those take no branch that depends on the length.
            lines[span.start] |= bit;
            lines[span.end - 1] |= bit;
            if span.len() > 2 {
                lines[span].iter_mut().for_each(|word| *word |= bit);
            }
        }
        self.count += 1;
    }

    /// The triangles whose bounds touch a tile, in order.
    pub fn of_tile(&self, tile: [usize; 2]) -> impl Iterator<Item = usize> {
        let touched = tile.iter().zip(self.extent).all(|(line, [first, end])| (first..end).contains(line));
        let groups = self.words[..if touched { self.words.len() } else { 0 }].chunks_exact(self.lines.max(1));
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
        boxes.iter().for_each(|&bounds| bins.push(bounds));
        for tile in (0..8).flat_map(|column| (0..10).map(move |row| [column, row])) {
            let touching = (0..boxes.len()).filter(|&i| !boxes[i].intersect(Rect::of_tile(tile)).is_empty());
            assert!(bins.of_tile(tile).eq(touching), "tile {tile:?}");
        }
    }
}
