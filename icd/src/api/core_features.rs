//! The features of Vulkan 1.0 to 1.4.

use ash::vk;

use super::table::{Feature, Features, features, members};

type Vulkan11 = vk::PhysicalDeviceVulkan11Features<'static>;
type Vulkan12 = vk::PhysicalDeviceVulkan12Features<'static>;
type Vulkan13 = vk::PhysicalDeviceVulkan13Features<'static>;
type Vulkan14 = crate::registry::Vulkan14Features;

pub static BASE: &[Feature] = members!(vk::PhysicalDeviceFeatures, {
    robust_buffer_access: true,
    full_draw_index_uint32: true,
    image_cube_array: true,
    independent_blend: true,
    geometry_shader: true,
    tessellation_shader: true,
    sample_rate_shading: true,
    dual_src_blend: true,
    logic_op: true,
    multi_draw_indirect: true,
    draw_indirect_first_instance: true,
    depth_clamp: true,
    depth_bias_clamp: true,
    fill_mode_non_solid: true,
    depth_bounds: true,
    wide_lines: true,
    large_points: true,
    alpha_to_one: true,
    multi_viewport: true,
    sampler_anisotropy: true,
    texture_compression_etc2: true,
    texture_compression_astc_ldr: true,
    texture_compression_bc: true,
    occlusion_query_precise: true,
    pipeline_statistics_query: true,
    vertex_pipeline_stores_and_atomics: true,
    fragment_stores_and_atomics: true,
    shader_tessellation_and_geometry_point_size: true,
    shader_image_gather_extended: true,
    shader_storage_image_extended_formats: true,
    shader_storage_image_multisample: true,
    shader_storage_image_read_without_format: true,
    shader_storage_image_write_without_format: true,
    shader_uniform_buffer_array_dynamic_indexing: true,
    shader_sampled_image_array_dynamic_indexing: true,
    shader_storage_buffer_array_dynamic_indexing: true,
    shader_storage_image_array_dynamic_indexing: true,
    shader_clip_distance: true,
    shader_cull_distance: true,
    shader_float64: true,
    shader_int64: true,
    shader_int16: true,
    shader_resource_residency: false,
    shader_resource_min_lod: true,
    sparse_binding: false,
    sparse_residency_buffer: false,
    sparse_residency_image2_d: false,
    sparse_residency_image3_d: false,
    sparse_residency2_samples: false,
    sparse_residency4_samples: false,
    sparse_residency8_samples: false,
    sparse_residency16_samples: false,
    sparse_residency_aliased: false,
    variable_multisample_rate: false,
    inherited_queries: true,
});

/// Each is a member both of its version's structure and of the structure of the extension that it came from.
pub static PROMOTED: &[Features] = &[
    features!(
        Vulkan11
            | vk::PhysicalDevice16BitStorageFeatures {
                storage_buffer16_bit_access: true,
                uniform_and_storage_buffer16_bit_access: true,
                storage_push_constant16: true,
                storage_input_output16: true,
            }
    ),
    features!(
        Vulkan11
            | vk::PhysicalDeviceMultiviewFeatures {
                multiview: true,
                multiview_geometry_shader: true,
                multiview_tessellation_shader: true,
            }
    ),
    features!(
        Vulkan11
            | vk::PhysicalDeviceVariablePointersFeatures {
                variable_pointers_storage_buffer: true,
                variable_pointers: true,
            }
    ),
    features!(Vulkan11 | vk::PhysicalDeviceProtectedMemoryFeatures { protected_memory: false }),
    features!(Vulkan11 | vk::PhysicalDeviceSamplerYcbcrConversionFeatures { sampler_ycbcr_conversion: true }),
    features!(Vulkan11 | vk::PhysicalDeviceShaderDrawParametersFeatures { shader_draw_parameters: true }),
    features!(
        Vulkan12
            | vk::PhysicalDevice8BitStorageFeatures {
                storage_buffer8_bit_access: true,
                uniform_and_storage_buffer8_bit_access: true,
                storage_push_constant8: true,
            }
    ),
    features!(
        Vulkan12
            | vk::PhysicalDeviceShaderAtomicInt64Features {
                shader_buffer_int64_atomics: true,
                shader_shared_int64_atomics: true,
            }
    ),
    features!(Vulkan12 | vk::PhysicalDeviceShaderFloat16Int8Features { shader_float16: true, shader_int8: true }),
    features!(
        Vulkan12
            | vk::PhysicalDeviceDescriptorIndexingFeatures {
                shader_input_attachment_array_dynamic_indexing: true,
                shader_uniform_texel_buffer_array_dynamic_indexing: true,
                shader_storage_texel_buffer_array_dynamic_indexing: true,
                shader_uniform_buffer_array_non_uniform_indexing: true,
                shader_sampled_image_array_non_uniform_indexing: true,
                shader_storage_buffer_array_non_uniform_indexing: true,
                shader_storage_image_array_non_uniform_indexing: true,
                shader_input_attachment_array_non_uniform_indexing: true,
                shader_uniform_texel_buffer_array_non_uniform_indexing: true,
                shader_storage_texel_buffer_array_non_uniform_indexing: true,
                descriptor_binding_uniform_buffer_update_after_bind: true,
                descriptor_binding_sampled_image_update_after_bind: true,
                descriptor_binding_storage_image_update_after_bind: true,
                descriptor_binding_storage_buffer_update_after_bind: true,
                descriptor_binding_uniform_texel_buffer_update_after_bind: true,
                descriptor_binding_storage_texel_buffer_update_after_bind: true,
                descriptor_binding_update_unused_while_pending: true,
                descriptor_binding_partially_bound: true,
                descriptor_binding_variable_descriptor_count: true,
                runtime_descriptor_array: true,
            }
    ),
    features!(Vulkan12 | vk::PhysicalDeviceScalarBlockLayoutFeatures { scalar_block_layout: true }),
    features!(Vulkan12 | vk::PhysicalDeviceImagelessFramebufferFeatures { imageless_framebuffer: true }),
    features!(
        Vulkan12 | vk::PhysicalDeviceUniformBufferStandardLayoutFeatures { uniform_buffer_standard_layout: true }
    ),
    features!(
        Vulkan12 | vk::PhysicalDeviceShaderSubgroupExtendedTypesFeatures { shader_subgroup_extended_types: true }
    ),
    features!(
        Vulkan12 | vk::PhysicalDeviceSeparateDepthStencilLayoutsFeatures { separate_depth_stencil_layouts: true }
    ),
    features!(Vulkan12 | vk::PhysicalDeviceHostQueryResetFeatures { host_query_reset: true }),
    features!(Vulkan12 | vk::PhysicalDeviceTimelineSemaphoreFeatures { timeline_semaphore: true }),
    features!(
        Vulkan12
            | vk::PhysicalDeviceBufferDeviceAddressFeatures {
                buffer_device_address: true,
                buffer_device_address_capture_replay: false,
                buffer_device_address_multi_device: false,
            }
    ),
    features!(
        Vulkan12
            | vk::PhysicalDeviceVulkanMemoryModelFeatures {
                vulkan_memory_model: true,
                vulkan_memory_model_device_scope: true,
                vulkan_memory_model_availability_visibility_chains: true,
            }
    ),
    features!(Vulkan12 {
        sampler_mirror_clamp_to_edge: true,
        draw_indirect_count: true,
        descriptor_indexing: true,
        sampler_filter_minmax: true,
        shader_output_viewport_index: true,
        shader_output_layer: true,
        subgroup_broadcast_dynamic_id: true,
    }),
    features!(Vulkan13 | vk::PhysicalDeviceImageRobustnessFeatures { robust_image_access: true }),
    features!(
        Vulkan13
            | vk::PhysicalDeviceInlineUniformBlockFeatures {
                inline_uniform_block: true,
                descriptor_binding_inline_uniform_block_update_after_bind: true,
            }
    ),
    features!(
        Vulkan13 | vk::PhysicalDevicePipelineCreationCacheControlFeatures { pipeline_creation_cache_control: true }
    ),
    features!(Vulkan13 | vk::PhysicalDevicePrivateDataFeatures { private_data: true }),
    features!(
        Vulkan13
            | vk::PhysicalDeviceShaderDemoteToHelperInvocationFeatures { shader_demote_to_helper_invocation: true }
    ),
    features!(Vulkan13 | vk::PhysicalDeviceShaderTerminateInvocationFeatures { shader_terminate_invocation: true }),
    features!(
        Vulkan13
            | vk::PhysicalDeviceSubgroupSizeControlFeatures {
                subgroup_size_control: true,
                compute_full_subgroups: true,
            }
    ),
    features!(Vulkan13 | vk::PhysicalDeviceSynchronization2Features { synchronization2: true }),
    features!(Vulkan13 | vk::PhysicalDeviceTextureCompressionASTCHDRFeatures { texture_compression_astc_hdr: false }),
    features!(
        Vulkan13
            | vk::PhysicalDeviceZeroInitializeWorkgroupMemoryFeatures { shader_zero_initialize_workgroup_memory: true }
    ),
    features!(Vulkan13 | vk::PhysicalDeviceDynamicRenderingFeatures { dynamic_rendering: true }),
    features!(Vulkan13 | vk::PhysicalDeviceShaderIntegerDotProductFeatures { shader_integer_dot_product: true }),
    features!(Vulkan13 | vk::PhysicalDeviceMaintenance4Features { maintenance4: true }),
    features!(Vulkan14 | vk::PhysicalDeviceGlobalPriorityQueryFeaturesKHR { global_priority_query: true }),
    features!(
        Vulkan14
            | vk::PhysicalDeviceShaderSubgroupRotateFeaturesKHR {
                shader_subgroup_rotate: true,
                shader_subgroup_rotate_clustered: true
            }
    ),
    features!(Vulkan14 | vk::PhysicalDeviceShaderFloatControls2FeaturesKHR { shader_float_controls2: true }),
    features!(Vulkan14 | vk::PhysicalDeviceShaderExpectAssumeFeaturesKHR { shader_expect_assume: true }),
    features!(
        Vulkan14
            | vk::PhysicalDeviceVertexAttributeDivisorFeaturesKHR {
                vertex_attribute_instance_rate_divisor: true,
                vertex_attribute_instance_rate_zero_divisor: true
            }
    ),
    features!(Vulkan14 | vk::PhysicalDeviceIndexTypeUint8FeaturesKHR { index_type_uint8: true }),
    features!(Vulkan14 | vk::PhysicalDeviceDynamicRenderingLocalReadFeaturesKHR { dynamic_rendering_local_read: true }),
    features!(Vulkan14 | vk::PhysicalDeviceMaintenance5FeaturesKHR { maintenance5: true }),
    features!(Vulkan14 | vk::PhysicalDeviceMaintenance6FeaturesKHR { maintenance6: true }),
    features!(Vulkan14 | vk::PhysicalDevicePipelineProtectedAccessFeaturesEXT { pipeline_protected_access: false }),
    features!(Vulkan14 | vk::PhysicalDevicePipelineRobustnessFeaturesEXT { pipeline_robustness: true }),
    features!(Vulkan14 | vk::PhysicalDeviceHostImageCopyFeaturesEXT { host_image_copy: true }),
    features!(
        Vulkan14
            | vk::PhysicalDeviceLineRasterizationFeaturesKHR {
                rectangular_lines: true,
                bresenham_lines: true,
                smooth_lines: true,
                stippled_rectangular_lines: true,
                stippled_bresenham_lines: true,
                stippled_smooth_lines: true,
            }
    ),
    features!(Vulkan14 { push_descriptor: true }),
];
