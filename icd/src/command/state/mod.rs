//! The commands that set dynamic state, and bind vertex and index buffers.

mod absent;
pub mod extended3;

use std::sync::Once;

use ash::vk;
use vblank_guest::warn;
use vblank_raster::{DepthBias, DrawState, IndexBuffer, LineStipple, MAX_VERTEX_BUFFER_RANGE, VertexAttribute};

use crate::buffer::Buffer;
use crate::ffi::{Command, Handle, array, commands, optional_handles};
use crate::image::known_format;
use crate::recording::Cmd;

pub const COMMANDS: &[Command] = commands! {
    PFN_vkCmdSetViewport: set_viewport,
    PFN_vkCmdSetViewportWithCount: set_viewport_with_count,
    PFN_vkCmdSetScissor: set_scissor,
    PFN_vkCmdSetScissorWithCount: set_scissor_with_count,
    PFN_vkCmdSetLineWidth: set_line_width,
    PFN_vkCmdSetDepthBias: set_depth_bias,
    PFN_vkCmdSetDepthBiasEnable: set_depth_bias_enable,
    PFN_vkCmdSetBlendConstants: set_blend_constants,
    PFN_vkCmdSetDepthBounds: set_depth_bounds,
    PFN_vkCmdSetDepthBoundsTestEnable: set_depth_bounds_test_enable,
    PFN_vkCmdSetDepthTestEnable: set_depth_test_enable,
    PFN_vkCmdSetDepthWriteEnable: set_depth_write_enable,
    PFN_vkCmdSetDepthCompareOp: set_depth_compare_op,
    PFN_vkCmdSetStencilTestEnable: set_stencil_test_enable,
    PFN_vkCmdSetStencilCompareMask: set_stencil_compare_mask,
    PFN_vkCmdSetStencilWriteMask: set_stencil_write_mask,
    PFN_vkCmdSetStencilReference: set_stencil_reference,
    PFN_vkCmdSetStencilOp: set_stencil_op,
    PFN_vkCmdSetCullMode: set_cull_mode,
    PFN_vkCmdSetFrontFace: set_front_face,
    PFN_vkCmdSetPrimitiveTopology: set_primitive_topology,
    PFN_vkCmdSetPrimitiveRestartEnable: set_primitive_restart_enable,
    PFN_vkCmdSetRasterizerDiscardEnable: set_rasterizer_discard_enable,
    PFN_vkCmdBindIndexBuffer: bind_index_buffer,
    PFN_vkCmdBindVertexBuffers: bind_vertex_buffers,
    PFN_vkCmdBindVertexBuffers2: bind_vertex_buffers2,
    PFN_vkCmdSetLineStipple: set_line_stipple,
    PFN_vkCmdBindIndexBuffer2: bind_index_buffer2,
};

pub const DYNAMIC_STATE_2_COMMANDS: &[Command] = commands! {
    PFN_vkCmdSetLogicOpEXT: set_logic_op,
    PFN_vkCmdSetPatchControlPointsEXT: set_patch_control_points,
};
pub const VERTEX_INPUT_COMMANDS: &[Command] = commands! { PFN_vkCmdSetVertexInputEXT: set_vertex_input };

#[inline]
fn set(cmd: Cmd, change: impl Fn(&mut DrawState) + Copy + 'static) {
    cmd.set(move |replay| change(replay.renderer.state_mut()));
}

fn set_stencil(cmd: Cmd, faces: vk::StencilFaceFlags, change: impl Fn(&mut vk::StencilOpState) + Copy + 'static) {
    set(cmd, move |state| {
        let sides = [vk::StencilFaceFlags::FRONT, vk::StencilFaceFlags::BACK].into_iter().zip(&mut state.stencil);
        sides.filter(|&(face, _)| faces.contains(face)).for_each(|(_, stencil)| change(stencil));
    });
}

unsafe extern "system" fn set_viewport(cmd: Cmd, first: u32, count: u32, viewports: *const vk::Viewport) {
    // SAFETY: the array has this length, by VUID-vkCmdSetViewport-pViewports-parameter.
    for (index, &viewport) in (first as usize..).zip(unsafe { array(viewports, count) }) {
        set(cmd, move |state| state.viewports[index] = viewport);
    }
}

unsafe extern "system" fn set_viewport_with_count(cmd: Cmd, count: u32, viewports: *const vk::Viewport) {
    // SAFETY: the array has this length, by VUID-vkCmdSetViewportWithCount-pViewports-parameter.
    unsafe { set_viewport(cmd, 0, count, viewports) }
}

unsafe extern "system" fn set_scissor(cmd: Cmd, first: u32, count: u32, scissors: *const vk::Rect2D) {
    // SAFETY: the array has this length, by VUID-vkCmdSetScissor-pScissors-parameter.
    for (index, &scissor) in (first as usize..).zip(unsafe { array(scissors, count) }) {
        set(cmd, move |state| state.scissors[index] = scissor);
    }
}

unsafe extern "system" fn set_scissor_with_count(cmd: Cmd, count: u32, scissors: *const vk::Rect2D) {
    // SAFETY: the array has this length, by VUID-vkCmdSetScissorWithCount-pScissors-parameter.
    unsafe { set_scissor(cmd, 0, count, scissors) }
}

extern "system" fn set_line_width(cmd: Cmd, width: f32) {
    set(cmd, move |state| state.rasterization.line_width = width);
}

extern "system" fn set_depth_bias(cmd: Cmd, constant_factor: f32, clamp: f32, slope_factor: f32) {
    set(cmd, move |state| state.rasterization.depth_bias = DepthBias { constant_factor, clamp, slope_factor });
}

extern "system" fn set_depth_bias_enable(cmd: Cmd, enable: vk::Bool32) {
    set(cmd, move |state| state.rasterization.depth_bias_enable = enable != vk::FALSE);
}

extern "system" fn set_blend_constants(cmd: Cmd, &constants: &[f32; 4]) {
    set(cmd, move |state| state.blend_constants = constants);
}

extern "system" fn set_depth_bounds(cmd: Cmd, min: f32, max: f32) {
    set(cmd, move |state| state.depth.bounds = [min, max]);
}

extern "system" fn set_depth_bounds_test_enable(cmd: Cmd, enable: vk::Bool32) {
    set(cmd, move |state| state.depth.bounds_test = enable != vk::FALSE);
}

extern "system" fn set_depth_test_enable(cmd: Cmd, enable: vk::Bool32) {
    set(cmd, move |state| state.depth.test = enable != vk::FALSE);
}

extern "system" fn set_depth_write_enable(cmd: Cmd, enable: vk::Bool32) {
    set(cmd, move |state| state.depth.write = enable != vk::FALSE);
}

extern "system" fn set_depth_compare_op(cmd: Cmd, op: vk::CompareOp) {
    set(cmd, move |state| state.depth.compare = op);
}

extern "system" fn set_stencil_test_enable(cmd: Cmd, enable: vk::Bool32) {
    set(cmd, move |state| state.stencil_test = enable != vk::FALSE);
}

extern "system" fn set_stencil_compare_mask(cmd: Cmd, faces: vk::StencilFaceFlags, mask: u32) {
    set_stencil(cmd, faces, move |stencil| stencil.compare_mask = mask);
}

extern "system" fn set_stencil_write_mask(cmd: Cmd, faces: vk::StencilFaceFlags, mask: u32) {
    set_stencil(cmd, faces, move |stencil| stencil.write_mask = mask);
}

extern "system" fn set_stencil_reference(cmd: Cmd, faces: vk::StencilFaceFlags, reference: u32) {
    set_stencil(cmd, faces, move |stencil| stencil.reference = reference);
}

extern "system" fn set_stencil_op(
    cmd: Cmd,
    faces: vk::StencilFaceFlags,
    fail_op: vk::StencilOp,
    pass_op: vk::StencilOp,
    depth_fail_op: vk::StencilOp,
    compare_op: vk::CompareOp,
) {
    set_stencil(cmd, faces, move |stencil| {
        *stencil = vk::StencilOpState { fail_op, pass_op, depth_fail_op, compare_op, ..*stencil };
    });
}

extern "system" fn set_cull_mode(cmd: Cmd, mode: vk::CullModeFlags) {
    set(cmd, move |state| state.rasterization.cull_mode = mode);
}

extern "system" fn set_front_face(cmd: Cmd, face: vk::FrontFace) {
    set(cmd, move |state| state.rasterization.front_face = face);
}

extern "system" fn set_primitive_topology(cmd: Cmd, topology: vk::PrimitiveTopology) {
    set(cmd, move |state| state.topology = topology);
}

extern "system" fn set_primitive_restart_enable(cmd: Cmd, enable: vk::Bool32) {
    set(cmd, move |state| state.primitive_restart = enable != vk::FALSE);
}

extern "system" fn set_rasterizer_discard_enable(cmd: Cmd, enable: vk::Bool32) {
    set(cmd, move |state| state.rasterization.discard = enable != vk::FALSE);
}

extern "system" fn set_logic_op(cmd: Cmd, op: vk::LogicOp) {
    cmd.set(move |replay| replay.states_mut().1.logic_op = op);
}

extern "system" fn set_patch_control_points(cmd: Cmd, count: u32) {
    set(cmd, move |state| state.patch_control_points = count);
}

extern "system" fn set_line_stipple(cmd: Cmd, factor: u32, pattern: u16) {
    set(cmd, move |state| state.rasterization.line_stipple = LineStipple { factor, pattern });
}

extern "system" fn bind_index_buffer(cmd: Cmd, buffer: Option<Handle<Buffer>>, offset: u64, index_type: vk::IndexType) {
    bind_index_buffer2(cmd, buffer, offset, vk::WHOLE_SIZE, index_type);
}

extern "system" fn bind_index_buffer2(
    cmd: Cmd,
    buffer: Option<Handle<Buffer>>,
    offset: u64,
    size: u64,
    index_type: vk::IndexType,
) {
    let bytes = buffer.map(|buffer| buffer.bytes(offset, size)).unwrap_or_default();
    set(cmd, move |state| state.index_buffer = IndexBuffer { bytes, index_type });
}

unsafe extern "system" fn bind_vertex_buffers(
    cmd: Cmd,
    first: u32,
    count: u32,
    buffers: *const vk::Buffer,
    offsets: *const u64,
) {
    // SAFETY: the rules for the two commands are the same, and sizes and strides are optional.
    unsafe { bind_vertex_buffers2(cmd, first, count, buffers, offsets, std::ptr::null(), std::ptr::null()) }
}

unsafe extern "system" fn bind_vertex_buffers2(
    cmd: Cmd,
    first: u32,
    count: u32,
    buffers: *const vk::Buffer,
    offsets: *const u64,
    sizes: *const u64,
    strides: *const u64,
) {
    // SAFETY: each array is null or has `count` entries, and each buffer is null or alive.
    let (buffers, [offsets, sizes, strides]) = unsafe {
        (optional_handles::<Buffer>(buffers, count), [offsets, sizes, strides].map(|values| array(values, count)))
    };
    for (index, (buffer, &offset)) in buffers.iter().zip(offsets).enumerate() {
        let size = sizes.get(index).copied().unwrap_or(vk::WHOLE_SIZE);
        let bytes = buffer.map(|buffer| buffer.bytes(offset, size)).unwrap_or_default();
        if bytes.size > MAX_VERTEX_BUFFER_RANGE + 1 {
            static WARNING: Once = Once::new();
            WARNING.call_once(|| warn!("vertices more than 2 GiB past the offset of their binding will read as zeros"));
        }
        let stride = strides.get(index).map(|&stride| stride as u32);
        set(cmd, move |state| {
            let binding = &mut state.vertex_buffers[first as usize + index];
            (binding.bytes, binding.stride) = (bytes, stride.unwrap_or(binding.stride));
        });
    }
}

unsafe extern "system" fn set_vertex_input(
    cmd: Cmd,
    binding_count: u32,
    bindings: *const vk::VertexInputBindingDescription2EXT,
    attribute_count: u32,
    attributes: *const vk::VertexInputAttributeDescription2EXT,
) {
    // SAFETY: the arrays have these lengths, by the command's implicit valid usage.
    let (bindings, attributes) = unsafe { (array(bindings, binding_count), array(attributes, attribute_count)) };
    for &vk::VertexInputBindingDescription2EXT { binding, stride, input_rate, divisor, .. } in bindings {
        set(cmd, move |state| {
            let buffer = &mut state.vertex_buffers[binding as usize];
            buffer.stride = stride;
            buffer.instance_divisor = (input_rate == vk::VertexInputRate::INSTANCE).then_some(divisor);
        });
    }
    set(cmd, |state| state.attributes.clear());
    for &vk::VertexInputAttributeDescription2EXT { location, binding, format, offset, .. } in attributes {
        cmd.record(|stream| {
            let attribute = VertexAttribute {
                location,
                binding,
                format: known_format("VUID-VkVertexInputAttributeDescription2EXT-format-04805", format)?,
                offset,
            };
            stream.set(move |replay| replay.renderer.state_mut().attributes.push(attribute))
        });
    }
}
