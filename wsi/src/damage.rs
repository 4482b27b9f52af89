//! Which part of an image has changed.

use ash::vk::{Extent2D, Offset2D, Rect2D};

/// With more rectangles than this, sending everything is cheaper.
const MAX_RECTS: usize = 64;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Damage {
    #[default]
    Everything,
    Rects(Vec<Rect2D>),
}

impl Damage {
    pub(crate) const NOTHING: Self = Self::Rects(Vec::new());

    pub(crate) fn add(&mut self, other: Self) {
        match (&mut *self, other) {
            (Self::Rects(own), Self::Rects(more)) if own.len() + more.len() <= MAX_RECTS => own.extend(more),
            _ => *self = Self::Everything,
        }
    }

    /// The changed parts of an image of this size, none of them empty.
    pub(crate) fn within(&self, extent: Extent2D) -> Vec<Rect2D> {
        match self {
            Self::Everything => vec![extent.into()],
            Self::Rects(rects) => rects.iter().filter_map(|&rect| clip(rect, extent)).collect(),
        }
    }
}

fn clip(rect: Rect2D, extent: Extent2D) -> Option<Rect2D> {
    let span = |start: i32, length: u32, limit: u32| {
        let end = (i64::from(start) + i64::from(length)).min(limit.into());
        let start = start.max(0);
        (end > start.into()).then(|| (start, end as u32 - start as u32))
    };
    let (x, width) = span(rect.offset.x, rect.extent.width, extent.width)?;
    let (y, height) = span(rect.offset.y, rect.extent.height, extent.height)?;
    Some(Rect2D { offset: Offset2D { x, y }, extent: Extent2D { width, height } })
}
