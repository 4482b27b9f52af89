//! Finds the rows in which a large triangle is sure to fail the depth test, without working out its depth at each pixel.
//!
//! One bound for the triangle is compared with the attachment, which takes a small part of the time of the test. The
//! search ends at the first row where the triangle may show.

use ash::vk::CompareOp;

use super::rect::Rect;
use super::shading::{FragmentKey, Interface, integer_depth_bits};
use super::triangle::Planes;
use crate::image::Plane;

/// For fewer pixels, the bound costs more than it saves.
pub const MIN_OCCLUDED_PIXELS: i32 = 256;

/// A depth test whose failure has no effect, and which a fragment cannot come to pass through others of its draw.
#[derive(Clone, Copy)]
pub struct Occlusion {
    passes_if_less: bool,
}

impl Occlusion {
    pub fn new(key: &FragmentKey, interface: &Interface) -> Option<Self> {
        let passes_if_less = match key.depth?.compare {
            CompareOp::LESS | CompareOp::LESS_OR_EQUAL => true,
            CompareOp::GREATER | CompareOp::GREATER_OR_EQUAL => false,
            _ => return None,
        };
        let writes_stencil = key.stencil.iter().flatten().any(|face| face.writes());
        let is_seen = writes_stencil || interface.fragment.runs_before_tests || key.counting.fragment_invocations;
        (!is_seen).then_some(Self { passes_if_less })
    }

    /// `rect` without the hidden rows at its top and bottom.
    ///
    /// # Safety
    /// `rect` lies within the layer of `depth`, whose memory is alive, and no other thread writes there.
    #[inline(always)]
    pub unsafe fn trim(self, rect: Rect, planes: &Planes, range: [f32; 2], depth: &Plane, layer: u32) -> Rect {
        let Some(bound) = self.bound(rect, planes, range) else { return rect };
        let Some(bits) = integer_depth_bits(depth.format) else {
            // SAFETY: the pixels are floats, and the caller's to read.
            return unsafe { self.trim_as(rect, depth, layer, bound, |stored: f32| stored) };
        };
        let steps = (1i32 << bits) - 1;
        let bound =
            (f64::from(bound.clamp(0.0, 1.0)) * f64::from(steps)) as i32 + if self.passes_if_less { -2 } else { 3 };
        // SAFETY: the pixels have these sizes, and are the caller's to read.
        unsafe {
            match bits {
                16 => self.trim_as(rect, depth, layer, bound, |stored: u16| i32::from(stored)),
                _ => self.trim_as(rect, depth, layer, bound, |stored: i32| stored & steps),
            }
        }
    }

    /// A depth that does at least as well in the test as that of any sample in `rect`.
    #[inline(always)]
    fn bound(self, rect: Rect, planes: &Planes, [low, high]: [f32; 2]) -> Option<f32> {
        let sign = if self.passes_if_less { -1.0 } else { 1.0 };
        let (mut bound, mut magnitude) = (planes.at_origin[0], planes.at_origin[0].abs());
        for (axis, sides) in [[rect.left, rect.right], [rect.top, rect.bottom]].into_iter().enumerate() {
            let [first, last] = sides.map(|side| (side as f32 - planes.origin[axis]) * planes.slopes[axis][0]);
            bound += sign * (sign * first).max(sign * last);
            magnitude += first.abs() + last.abs();
        }
        // Several times what rounding can do, here and in the fragment routine together.
        let bound = bound + sign * (magnitude * 16.0 * f32::EPSILON + f32::MIN_POSITIVE);
        bound.is_finite().then(|| bound.max(low).min(high))
    }

    /// # Safety
    /// As for [`Occlusion::trim`], and the pixels are of the type `T`.
    #[inline(always)]
    unsafe fn trim_as<T: Copy, D: PartialOrd + Copy>(
        self,
        mut rect: Rect,
        depth: &Plane,
        layer: u32,
        bound: D,
        depth_of: impl Fn(T) -> D,
    ) -> Rect {
        let (left, width) = (rect.left as u32, (rect.right - rect.left) as usize);
        let is_hidden = |y: i32| {
            let mut is_hidden = true;
            for sample in 0..depth.samples {
                let row = depth.pixel(left, y as u32, layer, sample).cast::<T>();
                for x in 0..width {
                    // SAFETY: the pixel is in `rect`.
                    let stored = depth_of(unsafe { row.add(x).read_unaligned() });
                    is_hidden &= if self.passes_if_less { stored < bound } else { stored > bound };
                }
            }
            is_hidden
        };
        while rect.top < rect.bottom && is_hidden(rect.top) {
            rect.top += 1;
        }
        while rect.top < rect.bottom && is_hidden(rect.bottom - 1) {
            rect.bottom -= 1;
        }
        rect
    }
}
