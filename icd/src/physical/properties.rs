//! The device's identity, and the property structures of Vulkan 1.1 to 1.4.

use std::ffi::{c_char, c_void};

use ash::vk;

use super::extension_properties;
use super::fill::{fill, zero};
use super::host_copy;
use super::limits::{self, MAX_DESCRIPTORS, MAX_INLINE_UNIFORM_BLOCK_SIZE};
use crate::ffi::{copy_text, find_mut};
use crate::registry;

/// The version of Vulkan that the instance and the device support, with the patch of the newest extension.
pub const API_VERSION: u32 = vk::make_api_version(0, 1, 4, 335);
const SUBGROUP_SIZE: u32 = 8;
/// Khronos has assigned neither a vendor nor a driver id. Borrowing one would turn on other drivers' workarounds.
pub const VENDOR_ID: u32 = 0;
pub const DEVICE_ID: u32 = 0;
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

/// Zeros, since Khronos has not certified the driver, unless the user asks to simulate a driver that it has.
fn conformance_version() -> vk::ConformanceVersion {
    let [major, minor, subminor, patch] = vblank_harness::settings().conformance_version;
    vk::ConformanceVersion { major, minor, subminor, patch }
}

fn text<const N: usize>(text: &str) -> [c_char; N] {
    let mut characters = [0; N];
    copy_text(&mut characters, text);
    characters
}

/// # Safety
/// `next` is a valid chain of output structures.
pub unsafe fn fill(next: *mut c_void) {
    zero!(next, Vulkan11, Vulkan12, Vulkan13);
    zero!(next, vk::PhysicalDeviceIDProperties, vk::PhysicalDeviceProtectedMemoryProperties);
    zero!(next, vk::PhysicalDeviceFloatControlsProperties, vk::PhysicalDeviceShaderIntegerDotProductProperties);
    zero!(next, vk::PhysicalDeviceDescriptorIndexingProperties);
    // SAFETY: each needs only that `next` is a valid chain of output structures.
    unsafe {
        fill_vulkan11(next);
        fill_vulkan12(next);
        fill_vulkan13(next);
        fill_vulkan14(next);
        extension_properties::fill(next);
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
