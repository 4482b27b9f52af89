//! "Controlling the Viewport".

use ash::vk;

use super::rect::Rect;
use super::state::Rasterization;

/// A viewport with its scissor, as routines and the binner use them.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct Viewport {
    /// The transform of x, y and z.
    pub scale: [f32; 3],
    pub offset: [f32; 3],
    /// What a fragment's depth is clamped to.
    pub depth_range: [f32; 2],
    /// The scissor within the viewport and the render area. That stands in for clipping triangles at the sides.
    pub scissor: Rect,
}

impl Viewport {
    pub fn new(viewport: &vk::Viewport, scissor: Rect, rasterization: &Rasterization) -> Self {
        let &vk::Viewport { x, y, width, height, min_depth, max_depth } = viewport;
        let (depth, near) = match max_depth - min_depth {
            depth if rasterization.depth_negative_one_to_one => (depth / 2.0, min_depth + depth / 2.0),
            depth => (depth, min_depth),
        };
        // The pixels whose centres are in the viewport.
        let [left, top, right, bottom] =
            [x, y.min(y + height), x + width, y.max(y + height)].map(|side| (side - 0.5).ceil() as i32);
        let depth_range = [min_depth.min(max_depth), min_depth.max(max_depth)];
        Self {
            scale: [width / 2.0, height / 2.0, depth],
            offset: [x + width / 2.0, y + height / 2.0, near],
            depth_range: match (rasterization.depth_clamp, rasterization.depth_unrestricted) {
                (true, _) => depth_range,
                (false, true) => [f32::NEG_INFINITY, f32::INFINITY],
                (false, false) => [0.0, 1.0],
            },
            scissor: scissor.intersect(Rect { left, top, right, bottom }),
        }
    }
}
