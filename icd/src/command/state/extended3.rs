//! The commands of `VK_EXT_extended_dynamic_state3`, and of the extensions that each make one more state dynamic.

use ash::vk;
use vblank_raster::BlendEquation;

use super::{absent, set};
use crate::ffi::{Command, array, commands};
use crate::queue::SplitState;
use crate::recording::Cmd;

pub const COMMANDS: &[Command] = commands! {
    PFN_vkCmdSetDepthClampEnableEXT: set_depth_clamp_enable,
    PFN_vkCmdSetTessellationDomainOriginEXT: set_domain_origin,
    PFN_vkCmdSetPolygonModeEXT: set_polygon_mode,
    PFN_vkCmdSetRasterizationStreamEXT: set_rasterization_stream,
    PFN_vkCmdSetDepthClipEnableEXT: set_depth_clip_enable,
    PFN_vkCmdSetDepthClipNegativeOneToOneEXT: set_negative_one_to_one,
    PFN_vkCmdSetProvokingVertexModeEXT: set_provoking_vertex_mode,
    PFN_vkCmdSetLineRasterizationModeEXT: set_line_mode,
    PFN_vkCmdSetLineStippleEnableEXT: set_line_stipple_enable,
    PFN_vkCmdSetRasterizationSamplesEXT: set_samples,
    PFN_vkCmdSetSampleMaskEXT: set_sample_mask,
    PFN_vkCmdSetAlphaToCoverageEnableEXT: set_alpha_to_coverage,
    PFN_vkCmdSetAlphaToOneEnableEXT: set_alpha_to_one,
    PFN_vkCmdSetLogicOpEnableEXT: set_logic_op_enable,
    PFN_vkCmdSetColorBlendEnableEXT: set_blend_enable,
    PFN_vkCmdSetColorBlendEquationEXT: set_blend_equation,
    PFN_vkCmdSetColorBlendAdvancedEXT: set_blend_advanced,
    PFN_vkCmdSetColorWriteMaskEXT: set_write_mask,
    PFN_vkCmdSetConservativeRasterizationModeEXT: absent::set::<vk::ConservativeRasterizationModeEXT>,
    PFN_vkCmdSetExtraPrimitiveOverestimationSizeEXT: absent::set::<f32>,
    PFN_vkCmdSetSampleLocationsEnableEXT: absent::set::<vk::Bool32>,
    PFN_vkCmdSetCoverageModulationModeNV: absent::set::<vk::CoverageModulationModeNV>,
    PFN_vkCmdSetCoverageModulationTableEnableNV: absent::set::<vk::Bool32>,
    PFN_vkCmdSetCoverageReductionModeNV: absent::set::<vk::CoverageReductionModeNV>,
    PFN_vkCmdSetCoverageToColorEnableNV: absent::set::<vk::Bool32>,
    PFN_vkCmdSetCoverageToColorLocationNV: absent::set::<u32>,
    PFN_vkCmdSetRepresentativeFragmentTestEnableNV: absent::set::<vk::Bool32>,
    PFN_vkCmdSetShadingRateImageEnableNV: absent::set::<vk::Bool32>,
    PFN_vkCmdSetViewportWScalingEnableNV: absent::set::<vk::Bool32>,
    PFN_vkCmdSetCoverageModulationTableNV: absent::set_coverage_modulation_table,
    PFN_vkCmdSetViewportSwizzleNV: absent::set_viewport_swizzle,
};
pub const COLOR_WRITE_COMMANDS: &[Command] = commands! { PFN_vkCmdSetColorWriteEnableEXT: set_write_enable };
pub const FEEDBACK_LOOP_COMMANDS: &[Command] =
    commands! { PFN_vkCmdSetAttachmentFeedbackLoopEnableEXT: set_feedback_loop_enable };

fn set_split(cmd: Cmd, change: impl Fn(&mut SplitState) + Copy + 'static) {
    cmd.set(move |replay| change(replay.states_mut().1));
}

/// Records `change` for each value, with the index of its colour attachment.
fn set_each<T: Copy + 'static>(cmd: Cmd, first: u32, values: &[T], change: fn(&mut SplitState, usize, T)) {
    for (index, &value) in (first as usize..).zip(values) {
        set_split(cmd, move |state| change(state, index, value));
    }
}

extern "system" fn set_depth_clamp_enable(cmd: Cmd, enable: vk::Bool32) {
    // Depth clipping may follow from it.
    cmd.set(move |replay| replay.states_mut().0.rasterization.depth_clamp = enable != vk::FALSE);
}

extern "system" fn set_domain_origin(cmd: Cmd, origin: vk::TessellationDomainOrigin) {
    set(cmd, move |state| state.domain_origin = origin);
}

extern "system" fn set_polygon_mode(cmd: Cmd, mode: vk::PolygonMode) {
    set(cmd, move |state| state.rasterization.polygon_mode = mode);
}

extern "system" fn set_rasterization_stream(cmd: Cmd, stream: u32) {
    set(cmd, move |state| state.rasterization.stream = stream);
}

extern "system" fn set_depth_clip_enable(cmd: Cmd, enable: vk::Bool32) {
    set_split(cmd, move |state| state.depth_clip = Some(enable != vk::FALSE));
}

extern "system" fn set_negative_one_to_one(cmd: Cmd, enable: vk::Bool32) {
    set(cmd, move |state| state.rasterization.depth_negative_one_to_one = enable != vk::FALSE);
}

extern "system" fn set_provoking_vertex_mode(cmd: Cmd, mode: vk::ProvokingVertexModeEXT) {
    set(cmd, move |state| state.rasterization.provoking_vertex_last = mode == vk::ProvokingVertexModeEXT::LAST_VERTEX);
}

extern "system" fn set_line_mode(cmd: Cmd, mode: vk::LineRasterizationModeKHR) {
    set(cmd, move |state| state.rasterization.line_mode = mode);
}

extern "system" fn set_line_stipple_enable(cmd: Cmd, enable: vk::Bool32) {
    set(cmd, move |state| state.rasterization.line_stipple_enable = enable != vk::FALSE);
}

extern "system" fn set_samples(cmd: Cmd, samples: vk::SampleCountFlags) {
    set_split(cmd, move |state| state.samples = samples.as_raw());
}

extern "system" fn set_sample_mask(cmd: Cmd, _: vk::SampleCountFlags, &mask: &vk::SampleMask) {
    set(cmd, move |state| state.multisample.sample_mask = mask);
}

extern "system" fn set_alpha_to_coverage(cmd: Cmd, enable: vk::Bool32) {
    set(cmd, move |state| state.multisample.alpha_to_coverage = enable != vk::FALSE);
}

extern "system" fn set_alpha_to_one(cmd: Cmd, enable: vk::Bool32) {
    set(cmd, move |state| state.multisample.alpha_to_one = enable != vk::FALSE);
}

extern "system" fn set_logic_op_enable(cmd: Cmd, enable: vk::Bool32) {
    set_split(cmd, move |state| state.logic_op_enable = enable != vk::FALSE);
}

unsafe extern "system" fn set_blend_enable(cmd: Cmd, first: u32, count: u32, enables: *const vk::Bool32) {
    // SAFETY: by VUID-vkCmdSetColorBlendEnableEXT-pColorBlendEnables-parameter.
    set_each(cmd, first, unsafe { array(enables, count) }, |state, index, enable| {
        state.blend[index].enable = enable != vk::FALSE
    });
}

unsafe extern "system" fn set_blend_equation(
    cmd: Cmd,
    first: u32,
    count: u32,
    equations: *const vk::ColorBlendEquationEXT,
) {
    // SAFETY: by VUID-vkCmdSetColorBlendEquationEXT-pColorBlendEquations-parameter.
    set_each(cmd, first, unsafe { array(equations, count) }, |state, index, from| {
        let (blend, equation) =
            (&mut state.blend[index], |source, destination, op| BlendEquation { source, destination, op });
        blend.color = equation(from.src_color_blend_factor, from.dst_color_blend_factor, from.color_blend_op);
        blend.alpha = equation(from.src_alpha_blend_factor, from.dst_alpha_blend_factor, from.alpha_blend_op);
    });
}

/// The device has only premultiplied colours and uncorrelated overlap, so the operation is all that can differ.
unsafe extern "system" fn set_blend_advanced(
    cmd: Cmd,
    first: u32,
    count: u32,
    blends: *const vk::ColorBlendAdvancedEXT,
) {
    // SAFETY: by VUID-vkCmdSetColorBlendAdvancedEXT-pColorBlendAdvanced-parameter.
    set_each(cmd, first, unsafe { array(blends, count) }, |state, index, from| {
        let equation = BlendEquation { op: from.advanced_blend_op, ..BlendEquation::default() };
        (state.blend[index].color, state.blend[index].alpha) = (equation, equation);
    });
}

unsafe extern "system" fn set_write_mask(cmd: Cmd, first: u32, count: u32, masks: *const vk::ColorComponentFlags) {
    // SAFETY: by VUID-vkCmdSetColorWriteMaskEXT-pColorWriteMasks-parameter.
    set_each(cmd, first, unsafe { array(masks, count) }, |state, index, mask| state.blend[index].write_mask = mask);
}

unsafe extern "system" fn set_write_enable(cmd: Cmd, count: u32, enables: *const vk::Bool32) {
    // SAFETY: by VUID-vkCmdSetColorWriteEnableEXT-pColorWriteEnables-parameter.
    set_each(cmd, 0, unsafe { array(enables, count) }, |state, index, enable| {
        state.color_write_enable[index] = enable != vk::FALSE
    });
}

/// Attachments are kept in the form that shaders sample, so a feedback loop always works.
extern "system" fn set_feedback_loop_enable(_: Cmd, _: vk::ImageAspectFlags) {}
