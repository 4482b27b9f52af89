//! The property structures of the extensions that no version of Vulkan has taken in.

use std::ffi::c_void;

use ash::vk;
use vblank_raster::binding::{MAX_BUFFER_RANGE, MAX_SETS, descriptor_size};
use vblank_raster::spirv::{FEEDBACK_BUFFERS, VERTEX_STREAMS};

use super::external::HOST_POINTER_ALIGNMENT;
use super::fill::{fill, zero};
use super::limits::{self, MAX_DYNAMIC_BUFFERS};
use crate::registry;

pub const SHADER_BINARY_UUID: [u8; 16] = *b"vblank shader  1";

/// # Safety
/// `next` is a valid chain of output structures.
pub unsafe fn fill(next: *mut c_void) {
    // SAFETY: `next` is a valid chain.
    unsafe { fill_descriptor_buffers(next) };
    fill!(next,
        vk::PhysicalDeviceExternalMemoryHostPropertiesEXT => { min_imported_host_pointer_alignment: HOST_POINTER_ALIGNMENT }
        registry::ComputeShaderDerivativesProperties => { mesh_and_task_shader_derivatives: vk::FALSE }
        registry::Maintenance7Properties => {
            robust_fragment_shading_rate_attachment_access: vk::FALSE,
            separate_depth_stencil_attachment_access: vk::TRUE,
            max_descriptor_set_total_uniform_buffers_dynamic: MAX_DYNAMIC_BUFFERS,
            max_descriptor_set_total_storage_buffers_dynamic: MAX_DYNAMIC_BUFFERS,
            max_descriptor_set_total_buffers_dynamic: 2 * MAX_DYNAMIC_BUFFERS,
            max_descriptor_set_update_after_bind_total_uniform_buffers_dynamic: MAX_DYNAMIC_BUFFERS,
            max_descriptor_set_update_after_bind_total_storage_buffers_dynamic: MAX_DYNAMIC_BUFFERS,
            max_descriptor_set_update_after_bind_total_buffers_dynamic: 2 * MAX_DYNAMIC_BUFFERS,
        }
        registry::LayeredApiPropertiesList => { layered_api_count: 0 }
        registry::LegacyVertexAttributesProperties => { native_unaligned_performance: vk::TRUE }
        // Replay recurses into each level, on a stack of many megabytes.
        vk::PhysicalDeviceNestedCommandBufferPropertiesEXT => { max_command_buffer_nesting_level: 1024 }
        vk::PhysicalDeviceGraphicsPipelineLibraryPropertiesEXT => {
            graphics_pipeline_library_fast_linking: vk::TRUE,
            graphics_pipeline_library_independent_interpolation_decoration: vk::TRUE,
        }
        vk::PhysicalDeviceShaderObjectPropertiesEXT => { shader_binary_uuid: SHADER_BINARY_UUID, shader_binary_version: 1 }
        vk::PhysicalDeviceExtendedDynamicState3PropertiesEXT => { dynamic_primitive_topology_unrestricted: vk::TRUE }
        vk::PhysicalDeviceBlendOperationAdvancedPropertiesEXT => {
            advanced_blend_max_color_attachments: limits::limits().max_color_attachments,
            advanced_blend_independent_blend: vk::TRUE,
            advanced_blend_non_premultiplied_src_color: vk::FALSE,
            advanced_blend_non_premultiplied_dst_color: vk::FALSE,
            advanced_blend_correlated_overlap: vk::FALSE,
            advanced_blend_all_operations: vk::FALSE,
        }
        vk::PhysicalDeviceRobustness2PropertiesEXT => {
            robust_storage_buffer_access_size_alignment: 4,
            robust_uniform_buffer_access_size_alignment: 4,
        }
        vk::PhysicalDeviceCustomBorderColorPropertiesEXT => {
            max_custom_border_color_samplers: limits::limits().max_sampler_allocation_count,
        }
        vk::PhysicalDeviceMultiDrawPropertiesEXT => { max_multi_draw_count: u32::MAX }
        vk::PhysicalDeviceTransformFeedbackPropertiesEXT => {
            max_transform_feedback_streams: VERTEX_STREAMS as u32,
            max_transform_feedback_buffers: FEEDBACK_BUFFERS as u32,
            max_transform_feedback_buffer_size: u32::MAX.into(),
            max_transform_feedback_stream_data_size: 2048,
            max_transform_feedback_buffer_data_size: 512,
            max_transform_feedback_buffer_data_stride: 2048,
            transform_feedback_queries: vk::TRUE,
            transform_feedback_streams_lines_triangles: vk::TRUE,
            transform_feedback_rasterization_stream_select: vk::TRUE,
            transform_feedback_draw: vk::TRUE,
        }
        vk::PhysicalDeviceProvokingVertexPropertiesEXT => {
            provoking_vertex_mode_per_pipeline: vk::TRUE,
            transform_feedback_preserves_triangle_fan_provoking_vertex: vk::TRUE,
        }
    );
}

/// # Safety
/// `next` is a valid chain of output structures.
unsafe fn fill_descriptor_buffers(next: *mut c_void) {
    use vk::DescriptorType as Type;
    zero!(next, vk::PhysicalDeviceDescriptorBufferPropertiesEXT);
    let [sampler, image, buffer] = [Type::SAMPLER, Type::SAMPLED_IMAGE, Type::UNIFORM_BUFFER].map(descriptor_size);
    fill!(next,
        vk::PhysicalDeviceDescriptorBufferPropertiesEXT => {
            combined_image_sampler_descriptor_single_array: vk::TRUE,
            bufferless_push_descriptors: vk::TRUE,
            descriptor_buffer_offset_alignment: 16,
            max_descriptor_buffer_bindings: MAX_SETS as u32,
            max_resource_descriptor_buffer_bindings: MAX_SETS as u32,
            max_sampler_descriptor_buffer_bindings: MAX_SETS as u32,
            max_embedded_immutable_sampler_bindings: MAX_SETS as u32,
            max_embedded_immutable_samplers: limits::limits().max_sampler_allocation_count,
            sampler_descriptor_size: sampler,
            combined_image_sampler_descriptor_size: descriptor_size(Type::COMBINED_IMAGE_SAMPLER),
            sampled_image_descriptor_size: image,
            storage_image_descriptor_size: image,
            input_attachment_descriptor_size: image,
            uniform_texel_buffer_descriptor_size: image,
            robust_uniform_texel_buffer_descriptor_size: image,
            storage_texel_buffer_descriptor_size: image,
            robust_storage_texel_buffer_descriptor_size: image,
            uniform_buffer_descriptor_size: buffer,
            robust_uniform_buffer_descriptor_size: buffer,
            storage_buffer_descriptor_size: buffer,
            robust_storage_buffer_descriptor_size: buffer,
            max_sampler_descriptor_buffer_range: MAX_BUFFER_RANGE.into(),
            max_resource_descriptor_buffer_range: MAX_BUFFER_RANGE.into(),
            sampler_descriptor_buffer_address_space_size: limits::MAX_ALLOCATION_SIZE,
            resource_descriptor_buffer_address_space_size: limits::MAX_ALLOCATION_SIZE,
            descriptor_buffer_address_space_size: limits::MAX_ALLOCATION_SIZE,
        }
    );
}
