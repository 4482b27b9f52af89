//! The device's identity, and the property structures of later versions and of extensions.

use std::ffi::{c_char, c_void};

use ash::vk;
use vblank_raster::binding::{MAX_BUFFER_RANGE, MAX_SETS, descriptor_size};
use vblank_raster::spirv::{FEEDBACK_BUFFERS, VERTEX_STREAMS};

use super::external::HOST_POINTER_ALIGNMENT;
use super::host_copy;
use super::limits::{self, MAX_DESCRIPTORS, MAX_DYNAMIC_BUFFERS, MAX_INLINE_UNIFORM_BLOCK_SIZE};
use crate::ffi::{copy_text, find_mut};
use crate::registry;

/// The version of Vulkan that the instance and the device support, with the patch of the newest extension.
pub const API_VERSION: u32 = vk::make_api_version(0, 1, 4, 335);
const SUBGROUP_SIZE: u32 = 8;
/// Khronos has assigned neither a vendor nor a driver id. Borrowing one would turn on other drivers' workarounds.
pub const VENDOR_ID: u32 = 0;
pub const DEVICE_ID: u32 = 0;
pub const SHADER_BINARY_UUID: [u8; 16] = *b"vblank shader  1";
pub const PIPELINE_CACHE_UUID: [u8; 16] = *b"vblank cache   1";

type Vulkan11 = vk::PhysicalDeviceVulkan11Properties<'static>;
type Vulkan12 = vk::PhysicalDeviceVulkan12Properties<'static>;
type Vulkan13 = vk::PhysicalDeviceVulkan13Properties<'static>;
type Vulkan14 = registry::Vulkan14Properties;

pub fn fill_base(out: &mut vk::PhysicalDeviceProperties) {
    let number = |part: &str| part.parse().unwrap_or(0);
    let [major, minor, patch] =
        [env!("CARGO_PKG_VERSION_MAJOR"), env!("CARGO_PKG_VERSION_MINOR"), env!("CARGO_PKG_VERSION_PATCH")].map(number);
    *out = vk::PhysicalDeviceProperties {
        api_version: API_VERSION,
        driver_version: vk::make_api_version(0, major, minor, patch),
        vendor_id: VENDOR_ID,
        device_id: DEVICE_ID,
        device_type: vk::PhysicalDeviceType::CPU,
        device_name: text("vblank"),
        pipeline_cache_uuid: PIPELINE_CACHE_UUID,
        limits: limits::limits(),
        sparse_properties: Default::default(),
    };
}

fn text<const N: usize>(text: &str) -> [c_char; N] {
    let mut characters = [0; N];
    copy_text(&mut characters, text);
    characters
}

/// Sets the named members in each of the listed structures that the chain has.
macro_rules! fill {
    ($next:expr, $($($structure:ty)|+ => $members:tt)*) => { $($(fill!(@one $next, $structure, $members);)+)* };
    (@one $next:expr, $structure:ty, { $($member:ident: $value:expr),* $(,)? }) => {
        // SAFETY: the chain is valid, by VUID-VkPhysicalDeviceProperties2-pNext-pNext.
        if let Some(out) = unsafe { find_mut::<$structure>($next) } {
            $(out.$member = $value;)*
        }
    };
}

/// Zeroes the listed structures, most of whose members are false.
macro_rules! zero {
    ($next:expr, $($structure:ty),*) => {$(
        // SAFETY: the chain is valid, by VUID-VkPhysicalDeviceProperties2-pNext-pNext.
        if let Some(out) = unsafe { find_mut::<$structure>($next) } {
            let next = std::mem::take(out).p_next;
            out.p_next = next;
        }
    )*};
}

/// # Safety
/// `next` is a valid chain of output structures.
pub unsafe fn fill(next: *mut c_void) {
    zero!(next, Vulkan11, Vulkan12, Vulkan13);
    zero!(next, vk::PhysicalDeviceIDProperties, vk::PhysicalDeviceProtectedMemoryProperties);
    zero!(next, vk::PhysicalDeviceFloatControlsProperties, vk::PhysicalDeviceShaderIntegerDotProductProperties);
    zero!(next, vk::PhysicalDeviceDescriptorIndexingProperties);
    zero!(next, vk::PhysicalDeviceDescriptorBufferPropertiesEXT);
    // SAFETY: each needs only that `next` is a valid chain of output structures.
    unsafe {
        fill_vulkan11(next);
        fill_vulkan12(next);
        fill_vulkan13(next);
        fill_vulkan14(next);
        fill_extensions(next);
        fill_descriptor_buffers(next);
    }
}

/// # Safety
/// As for [`fill`].
unsafe fn fill_vulkan11(next: *mut c_void) {
    use vk::SubgroupFeatureFlags as Ops;
    let stages = vk::ShaderStageFlags::ALL_GRAPHICS | vk::ShaderStageFlags::COMPUTE;
    let shuffles = Ops::SHUFFLE | Ops::SHUFFLE_RELATIVE | Ops::QUAD | Ops::ROTATE_KHR | Ops::ROTATE_CLUSTERED_KHR;
    let operations = Ops::BASIC | Ops::VOTE | Ops::ARITHMETIC | Ops::BALLOT | Ops::CLUSTERED | shuffles;
    fill!(next,
        Vulkan11 | vk::PhysicalDeviceIDProperties => {
            device_uuid: *b"vblank device   ",
            driver_uuid: *b"vblank driver  1",
        }
        Vulkan11 => {
            subgroup_size: SUBGROUP_SIZE,
            subgroup_supported_stages: stages,
            subgroup_supported_operations: operations,
            subgroup_quad_operations_in_all_stages: vk::TRUE,
        }
        vk::PhysicalDeviceSubgroupProperties => {
            subgroup_size: SUBGROUP_SIZE,
            supported_stages: stages,
            supported_operations: operations,
            quad_operations_in_all_stages: vk::TRUE,
        }
        Vulkan11 | vk::PhysicalDevicePointClippingProperties => {
            point_clipping_behavior: vk::PointClippingBehavior::ALL_CLIP_PLANES,
        }
        Vulkan11 | vk::PhysicalDeviceMultiviewProperties => {
            max_multiview_view_count: 8,
            max_multiview_instance_index: i32::MAX as u32,
        }
        Vulkan11 | vk::PhysicalDeviceMaintenance3Properties => {
            max_per_set_descriptors: MAX_DESCRIPTORS,
            max_memory_allocation_size: limits::MAX_ALLOCATION_SIZE,
        }
    );
}

/// # Safety
/// As for [`fill`].
unsafe fn fill_vulkan12(next: *mut c_void) {
    use vk::ResolveModeFlags as Resolve;
    let base = limits::limits();
    let resolve_modes = Resolve::SAMPLE_ZERO | Resolve::MIN | Resolve::MAX;
    fill!(next,
        Vulkan12 | vk::PhysicalDeviceDriverProperties => {
            driver_id: vk::DriverId::from_raw(0),
            driver_name: text("vblank"),
            driver_info: text(env!("CARGO_PKG_VERSION")),
            conformance_version: conformance_version(),
        }
        Vulkan12 | vk::PhysicalDeviceFloatControlsProperties => {
            denorm_behavior_independence: vk::ShaderFloatControlsIndependence::ALL,
            rounding_mode_independence: vk::ShaderFloatControlsIndependence::ALL,
            shader_signed_zero_inf_nan_preserve_float16: vk::TRUE,
            shader_signed_zero_inf_nan_preserve_float32: vk::TRUE,
            shader_signed_zero_inf_nan_preserve_float64: vk::TRUE,
            shader_denorm_preserve_float16: vk::TRUE,
            shader_denorm_preserve_float32: vk::TRUE,
            shader_denorm_preserve_float64: vk::TRUE,
            shader_rounding_mode_rte_float16: vk::TRUE,
            shader_rounding_mode_rte_float32: vk::TRUE,
            shader_rounding_mode_rte_float64: vk::TRUE,
        }
        Vulkan12 | vk::PhysicalDeviceDescriptorIndexingProperties => {
            max_update_after_bind_descriptors_in_all_pools: u32::MAX,
            robust_buffer_access_update_after_bind: vk::TRUE,
            max_per_stage_descriptor_update_after_bind_samplers: MAX_DESCRIPTORS,
            max_per_stage_descriptor_update_after_bind_uniform_buffers: MAX_DESCRIPTORS,
            max_per_stage_descriptor_update_after_bind_storage_buffers: MAX_DESCRIPTORS,
            max_per_stage_descriptor_update_after_bind_sampled_images: MAX_DESCRIPTORS,
            max_per_stage_descriptor_update_after_bind_storage_images: MAX_DESCRIPTORS,
            max_per_stage_descriptor_update_after_bind_input_attachments: MAX_DESCRIPTORS,
            max_per_stage_update_after_bind_resources: MAX_DESCRIPTORS,
            max_descriptor_set_update_after_bind_samplers: MAX_DESCRIPTORS,
            max_descriptor_set_update_after_bind_uniform_buffers: MAX_DESCRIPTORS,
            max_descriptor_set_update_after_bind_uniform_buffers_dynamic: base.max_descriptor_set_uniform_buffers_dynamic,
            max_descriptor_set_update_after_bind_storage_buffers: MAX_DESCRIPTORS,
            max_descriptor_set_update_after_bind_storage_buffers_dynamic: base.max_descriptor_set_storage_buffers_dynamic,
            max_descriptor_set_update_after_bind_sampled_images: MAX_DESCRIPTORS,
            max_descriptor_set_update_after_bind_storage_images: MAX_DESCRIPTORS,
            max_descriptor_set_update_after_bind_input_attachments: MAX_DESCRIPTORS,
        }
        Vulkan12 | vk::PhysicalDeviceDepthStencilResolveProperties => {
            supported_depth_resolve_modes: resolve_modes,
            supported_stencil_resolve_modes: resolve_modes,
            independent_resolve_none: vk::TRUE,
            independent_resolve: vk::TRUE,
        }
        Vulkan12 | vk::PhysicalDeviceTimelineSemaphoreProperties => {
            max_timeline_semaphore_value_difference: u64::MAX,
        }
        Vulkan12 | vk::PhysicalDeviceSamplerFilterMinmaxProperties => {
            filter_minmax_single_component_formats: vk::TRUE,
            filter_minmax_image_component_mapping: vk::TRUE,
        }
        Vulkan12 => { framebuffer_integer_color_sample_counts: limits::SAMPLE_COUNTS }
    );
}

/// # Safety
/// As for [`fill`].
unsafe fn fill_vulkan13(next: *mut c_void) {
    const INLINE_BLOCKS: u32 = 32;
    let base = limits::limits();
    fill!(next,
        Vulkan13 | vk::PhysicalDeviceSubgroupSizeControlProperties => {
            min_subgroup_size: SUBGROUP_SIZE,
            max_subgroup_size: SUBGROUP_SIZE,
            max_compute_workgroup_subgroups: base.max_compute_work_group_invocations / SUBGROUP_SIZE,
            required_subgroup_size_stages: vk::ShaderStageFlags::COMPUTE,
        }
        Vulkan13 | vk::PhysicalDeviceInlineUniformBlockProperties => {
            max_inline_uniform_block_size: MAX_INLINE_UNIFORM_BLOCK_SIZE,
            max_per_stage_descriptor_inline_uniform_blocks: INLINE_BLOCKS,
            max_per_stage_descriptor_update_after_bind_inline_uniform_blocks: INLINE_BLOCKS,
            max_descriptor_set_inline_uniform_blocks: INLINE_BLOCKS,
            max_descriptor_set_update_after_bind_inline_uniform_blocks: INLINE_BLOCKS,
        }
        Vulkan13 => { max_inline_uniform_total_size: INLINE_BLOCKS * MAX_INLINE_UNIFORM_BLOCK_SIZE }
        Vulkan13 | vk::PhysicalDeviceTexelBufferAlignmentProperties => {
            storage_texel_buffer_offset_alignment_bytes: base.min_texel_buffer_offset_alignment,
            storage_texel_buffer_offset_single_texel_alignment: vk::TRUE,
            uniform_texel_buffer_offset_alignment_bytes: base.min_texel_buffer_offset_alignment,
            uniform_texel_buffer_offset_single_texel_alignment: vk::TRUE,
        }
        Vulkan13 | vk::PhysicalDeviceMaintenance4Properties => { max_buffer_size: limits::MAX_ALLOCATION_SIZE }
    );
}

/// # Safety
/// As for [`fill`].
unsafe fn fill_vulkan14(next: *mut c_void) {
    fill!(next,
        Vulkan14 | vk::PhysicalDevicePushDescriptorPropertiesKHR => { max_push_descriptors: limits::MAX_PUSH_DESCRIPTORS }
        Vulkan14 | vk::PhysicalDeviceMaintenance6PropertiesKHR => {
            block_texel_view_compatible_multiple_layers: vk::TRUE,
            max_combined_image_sampler_descriptor_count: 1,
            fragment_shading_rate_clamp_combiner_inputs: vk::FALSE,
        }
        Vulkan14 | vk::PhysicalDevicePipelineRobustnessPropertiesEXT => {
            default_robustness_storage_buffers: vk::PipelineRobustnessBufferBehaviorEXT::DISABLED,
            default_robustness_uniform_buffers: vk::PipelineRobustnessBufferBehaviorEXT::DISABLED,
            default_robustness_vertex_inputs: vk::PipelineRobustnessBufferBehaviorEXT::ROBUST_BUFFER_ACCESS_2,
            default_robustness_images: vk::PipelineRobustnessImageBehaviorEXT::ROBUST_IMAGE_ACCESS_2,
        }
        Vulkan14 | vk::PhysicalDeviceLineRasterizationPropertiesKHR => { line_sub_pixel_precision_bits: 8 }
        Vulkan14 | vk::PhysicalDeviceVertexAttributeDivisorPropertiesEXT
        | vk::PhysicalDeviceVertexAttributeDivisorPropertiesKHR => {
            max_vertex_attrib_divisor: u32::MAX,
        }
        Vulkan14 | vk::PhysicalDeviceVertexAttributeDivisorPropertiesKHR => {
            supports_non_zero_first_instance: vk::TRUE,
        }
        Vulkan14 | vk::PhysicalDeviceMaintenance5PropertiesKHR => {
            early_fragment_multisample_coverage_after_sample_counting: vk::FALSE,
            early_fragment_sample_mask_test_before_sample_counting: vk::FALSE,
            depth_stencil_swizzle_one_support: vk::FALSE,
            polygon_mode_point_size: vk::FALSE,
            non_strict_single_pixel_wide_lines_use_parallelogram: vk::FALSE,
            non_strict_wide_lines_use_parallelogram: vk::FALSE,
        }
        Vulkan14 => {
            dynamic_rendering_local_read_depth_stencil_attachments: vk::TRUE,
            dynamic_rendering_local_read_multisampled_attachments: vk::TRUE,
        }
        Vulkan14 | vk::PhysicalDeviceHostImageCopyPropertiesEXT => {
            optimal_tiling_layout_uuid: *b"vblank packed  1",
            identical_memory_type_requirements: vk::TRUE,
        }
    );
    // SAFETY: the chain is valid, and each array of layouts is null or has room for its count.
    unsafe {
        if let Some(out) = find_mut::<Vulkan14>(next) {
            host_copy::list_layouts(&mut out.copy_src_layout_count, out.p_copy_src_layouts);
            host_copy::list_layouts(&mut out.copy_dst_layout_count, out.p_copy_dst_layouts);
        }
        if let Some(out) = find_mut::<vk::PhysicalDeviceHostImageCopyPropertiesEXT>(next) {
            host_copy::list_layouts(&mut out.copy_src_layout_count, out.p_copy_src_layouts);
            host_copy::list_layouts(&mut out.copy_dst_layout_count, out.p_copy_dst_layouts);
        }
    }
}

/// # Safety
/// As for [`fill`].
unsafe fn fill_extensions(next: *mut c_void) {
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

/// Zeros, since Khronos has not certified the driver, unless the user asks to simulate a driver that it has.
fn conformance_version() -> vk::ConformanceVersion {
    let [major, minor, subminor, patch] = vblank_harness::settings().conformance_version;
    vk::ConformanceVersion { major, minor, subminor, patch }
}

/// # Safety
/// As for [`fill`].
unsafe fn fill_descriptor_buffers(next: *mut c_void) {
    use vk::DescriptorType as Type;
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
