//! The graphics states that Vulkan sets one by one, and that the renderer takes only in combination.

use ash::vk;
use vblank_raster::{Blend, DrawState, MAX_COLOR_ATTACHMENTS, Samples};

#[derive(Clone, Copy)]
pub struct SplitState {
    /// Unless it is given, it is the opposite of depth clamping ("Primitive Clipping").
    pub depth_clip: Option<bool>,
    pub samples: u32,
    /// Zero where sample shading is not enabled.
    pub min_sample_shading: f32,
    pub logic_op_enable: bool,
    pub logic_op: vk::LogicOp,
    /// By attachment, where the renderer's are by location.
    pub blend: [Blend; MAX_COLOR_ATTACHMENTS],
    pub color_write_enable: [bool; MAX_COLOR_ATTACHMENTS],
    pub locations: Locations,
    pub ordered_color_access: bool,
    pub ordered_depth_stencil_access: bool,
}

impl Default for SplitState {
    fn default() -> Self {
        Self {
            depth_clip: None,
            samples: 1,
            min_sample_shading: 0.0,
            logic_op_enable: false,
            logic_op: vk::LogicOp::COPY,
            blend: Default::default(),
            color_write_enable: [true; MAX_COLOR_ATTACHMENTS],
            locations: Locations::new(&[]),
            ordered_color_access: false,
            ordered_depth_stencil_access: false,
        }
    }
}

impl SplitState {
    pub fn combine_into(&self, state: &mut DrawState) {
        state.rasterization.depth_clip = self.depth_clip.unwrap_or(!state.rasterization.depth_clamp);
        state.multisample.samples = Samples::new(self.samples);
        state.multisample.sample_shading = self.min_sample_shading * self.samples as f32 > 1.0;
        state.ordered_attachment_access = self.ordered_color_access || self.ordered_depth_stencil_access;
        state.logic_op = self.logic_op_enable.then_some(self.logic_op);
        let written = |index: usize| if self.color_write_enable[index] { self.blend[index] } else { Blend::default() };
        state.blend = self.locations.reorder(std::array::from_fn(written));
    }
}

/// The colour attachment that each fragment output location goes to. The renderer sends a location to the attachment
/// with that index, so mapping locations is a matter of reordering the attachments and their blend states.
#[derive(Clone, Copy)]
pub struct Locations([Option<u8>; MAX_COLOR_ATTACHMENTS]);

impl Locations {
    /// From the location of each attachment. With none, each has the location of its index.
    pub fn new(by_attachment: &[u32]) -> Self {
        Self(std::array::from_fn(|location| match by_attachment {
            [] => Some(location as u8),
            _ => by_attachment.iter().position(|&own| own as usize == location).map(|index| index as u8),
        }))
    }

    pub fn reorder<T: Copy + Default>(self, by_attachment: [T; MAX_COLOR_ATTACHMENTS]) -> [T; MAX_COLOR_ATTACHMENTS] {
        self.0.map(|attachment| attachment.map(|index| by_attachment[usize::from(index)]).unwrap_or_default())
    }
}
