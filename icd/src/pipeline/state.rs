//! A graphics pipeline's static state, and the table of what can be static.
//!
//! All state is the queue's, and code is made from it at a draw. Binding a pipeline copies its static states there, as
//! the `vkCmdSet*` commands would. Linking libraries copies theirs into the new pipeline in the same way, and shader
//! objects are the case where nothing is static.

use ash::vk::{DynamicState as Dynamic, GraphicsPipelineLibraryFlagsEXT as Subsets};
use vblank_raster::DrawState;

use crate::queue::SplitState;

#[derive(Default)]
pub struct StaticState {
    pub draw: DrawState,
    pub split: SplitState,
    /// A bit for each row of the table that is static. The other members mean nothing.
    rows: u64,
}

struct Destination<'a> {
    draw: &'a mut DrawState,
    split: &'a mut SplitState,
}

/// Copies a member, or some members of each element of an array.
macro_rules! copy {
    ($to:ident, $from:ident, $($path:ident).+) => { $to.$($path).+.clone_from(&$from.$($path).+) };
    ($to:ident, $from:ident, $($path:ident).+ [$($member:ident),+]) => {
        $to.$($path).+.iter_mut().zip(&$from.$($path).+).for_each(|(to, from)| { $(to.$member = from.$member;)+ })
    };
}

/// Each row has the dynamic states that keep it from being static, and its members.
macro_rules! states {
    ($($subset:ident { $([$($dynamic:ident),*] $members:tt)* })*) => {
        const ROWS: &[(Subsets, &[Dynamic])] = &[$($((Subsets::$subset, &[$(Dynamic::$dynamic),*]),)*)*];

        fn copy_rows(from: &StaticState, to: Destination) {
            let mut are_static = (0..).map(|row| from.rows >> row & 1 == 1);
            $($(if are_static.next() == Some(true) {
                states!(@copy to, from, $members);
            })*)*
        }
    };
    (@copy $to:ident, $from:ident, ($($members:tt)*)) => { copy!($to, $from, $($members)*) };
}

states! {
    VERTEX_INPUT_INTERFACE {
        [VERTEX_INPUT_EXT] (draw.attributes)
        [VERTEX_INPUT_EXT] (draw.vertex_buffers[instance_divisor])
        [VERTEX_INPUT_EXT, VERTEX_INPUT_BINDING_STRIDE] (draw.vertex_buffers[stride])
        [PRIMITIVE_TOPOLOGY] (draw.topology)
        [PRIMITIVE_RESTART_ENABLE] (draw.primitive_restart)
    }
    PRE_RASTERIZATION_SHADERS {
        [PATCH_CONTROL_POINTS_EXT] (draw.patch_control_points)
        [TESSELLATION_DOMAIN_ORIGIN_EXT] (draw.domain_origin)
        [VIEWPORT, VIEWPORT_WITH_COUNT] (draw.viewports)
        [SCISSOR, SCISSOR_WITH_COUNT] (draw.scissors)
        [DEPTH_CLIP_NEGATIVE_ONE_TO_ONE_EXT] (draw.rasterization.depth_negative_one_to_one)
        [RASTERIZER_DISCARD_ENABLE] (draw.rasterization.discard)
        [RASTERIZATION_STREAM_EXT] (draw.rasterization.stream)
        [POLYGON_MODE_EXT] (draw.rasterization.polygon_mode)
        [CULL_MODE] (draw.rasterization.cull_mode)
        [FRONT_FACE] (draw.rasterization.front_face)
        [DEPTH_CLAMP_ENABLE_EXT] (draw.rasterization.depth_clamp)
        [DEPTH_CLIP_ENABLE_EXT] (split.depth_clip)
        [DEPTH_BIAS_ENABLE] (draw.rasterization.depth_bias_enable)
        [DEPTH_BIAS] (draw.rasterization.depth_bias)
        [LINE_WIDTH] (draw.rasterization.line_width)
        [LINE_RASTERIZATION_MODE_EXT] (draw.rasterization.line_mode)
        [LINE_STIPPLE_ENABLE_EXT] (draw.rasterization.line_stipple_enable)
        [LINE_STIPPLE_KHR] (draw.rasterization.line_stipple)
        [PROVOKING_VERTEX_MODE_EXT] (draw.rasterization.provoking_vertex_last)
    }
    FRAGMENT_SHADER {
        [DEPTH_TEST_ENABLE] (draw.depth.test)
        [DEPTH_WRITE_ENABLE] (draw.depth.write)
        [DEPTH_COMPARE_OP] (draw.depth.compare)
        [DEPTH_BOUNDS_TEST_ENABLE] (draw.depth.bounds_test)
        [DEPTH_BOUNDS] (draw.depth.bounds)
        [STENCIL_TEST_ENABLE] (draw.stencil_test)
        [STENCIL_OP] (draw.stencil[fail_op, pass_op, depth_fail_op, compare_op])
        [STENCIL_COMPARE_MASK] (draw.stencil[compare_mask])
        [STENCIL_WRITE_MASK] (draw.stencil[write_mask])
        [STENCIL_REFERENCE] (draw.stencil[reference])
        [] (split.min_sample_shading)
        [] (split.ordered_depth_stencil_access)
    }
    FRAGMENT_OUTPUT_INTERFACE {
        [RASTERIZATION_SAMPLES_EXT] (split.samples)
        [SAMPLE_MASK_EXT] (draw.multisample.sample_mask)
        [ALPHA_TO_COVERAGE_ENABLE_EXT] (draw.multisample.alpha_to_coverage)
        [ALPHA_TO_ONE_ENABLE_EXT] (draw.multisample.alpha_to_one)
        [LOGIC_OP_ENABLE_EXT] (split.logic_op_enable)
        [LOGIC_OP_EXT] (split.logic_op)
        [COLOR_BLEND_ENABLE_EXT] (split.blend[enable])
        [COLOR_BLEND_EQUATION_EXT, COLOR_BLEND_ADVANCED_EXT] (split.blend[color, alpha])
        [COLOR_WRITE_MASK_EXT] (split.blend[write_mask])
        [COLOR_WRITE_ENABLE_EXT] (split.color_write_enable)
        [BLEND_CONSTANTS] (draw.blend_constants)
        [] (split.ordered_color_access)
    }
}

impl StaticState {
    /// Default values, which are static for the states of `subsets` that are not `dynamic`.
    pub fn new(subsets: Subsets, dynamic: &[Dynamic]) -> Self {
        const { assert!(ROWS.len() <= u64::BITS as usize) };
        let is_static = |&(subset, names): &(_, &[Dynamic])| {
            subsets.contains(subset) && !names.iter().any(|name| dynamic.contains(name))
        };
        Self { rows: ROWS.iter().rev().fold(0, |rows, row| rows << 1 | u64::from(is_static(row))), ..Self::default() }
    }

    pub fn can_be_dynamic(state: Dynamic) -> bool {
        // Shaders may always read their own attachments, so that state has no member.
        state == Dynamic::ATTACHMENT_FEEDBACK_LOOP_ENABLE_EXT || ROWS.iter().any(|(_, names)| names.contains(&state))
    }

    /// Whether the pipeline never has fragments.
    pub fn discards(&self) -> bool {
        let row = ROWS.iter().position(|(_, names)| names.contains(&Dynamic::RASTERIZER_DISCARD_ENABLE));
        self.draw.rasterization.discard && row.is_some_and(|row| self.rows >> row & 1 == 1)
    }

    pub fn add_library(&mut self, library: &Self) {
        library.apply(&mut self.draw, &mut self.split);
        self.rows |= library.rows;
    }

    pub fn apply(&self, draw: &mut DrawState, split: &mut SplitState) {
        copy_rows(self, Destination { draw, split });
    }
}
