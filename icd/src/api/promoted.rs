//! The extensions that became part of Vulkan 1.1 to 1.4, under their own names.

use ash::vk;

use super::table::{Extension, features};
use crate::command::state;

pub const INSTANCE: &[Extension] = &[
    Extension::new("VK_KHR_device_group_creation", 1).aliases(&["vkEnumeratePhysicalDeviceGroups"]),
    Extension::new("VK_KHR_external_fence_capabilities", 1).aliases(&["vkGetPhysicalDeviceExternalFenceProperties"]),
    Extension::new("VK_KHR_external_memory_capabilities", 1).aliases(&["vkGetPhysicalDeviceExternalBufferProperties"]),
    Extension::new("VK_KHR_external_semaphore_capabilities", 1)
        .aliases(&["vkGetPhysicalDeviceExternalSemaphoreProperties"]),
    Extension::new("VK_KHR_get_physical_device_properties2", 2).aliases(&[
        "vkGetPhysicalDeviceFeatures2",
        "vkGetPhysicalDeviceProperties2",
        "vkGetPhysicalDeviceFormatProperties2",
        "vkGetPhysicalDeviceImageFormatProperties2",
        "vkGetPhysicalDeviceQueueFamilyProperties2",
        "vkGetPhysicalDeviceMemoryProperties2",
        "vkGetPhysicalDeviceSparseImageFormatProperties2",
    ]),
];

pub const VULKAN_1_1: &[Extension] = &[
    Extension::new("VK_KHR_bind_memory2", 1).aliases(&["vkBindBufferMemory2", "vkBindImageMemory2"]),
    Extension::new("VK_KHR_dedicated_allocation", 3),
    Extension::new("VK_KHR_descriptor_update_template", 1).aliases(&[
        "vkCreateDescriptorUpdateTemplate",
        "vkDestroyDescriptorUpdateTemplate",
        "vkUpdateDescriptorSetWithTemplate",
    ]),
    Extension::new("VK_KHR_device_group", 4).aliases(&[
        "vkGetDeviceGroupPeerMemoryFeatures",
        "vkCmdSetDeviceMask",
        "vkCmdDispatchBase",
    ]),
    Extension::new("VK_KHR_external_fence", 1),
    Extension::new("VK_KHR_external_memory", 1),
    Extension::new("VK_KHR_external_semaphore", 1),
    Extension::new("VK_KHR_get_memory_requirements2", 1).aliases(&[
        "vkGetImageMemoryRequirements2",
        "vkGetBufferMemoryRequirements2",
        "vkGetImageSparseMemoryRequirements2",
    ]),
    Extension::new("VK_KHR_maintenance1", 2).aliases(&["vkTrimCommandPool"]),
    Extension::new("VK_KHR_maintenance2", 1),
    Extension::new("VK_KHR_sampler_ycbcr_conversion", 14)
        .aliases(&["vkCreateSamplerYcbcrConversion", "vkDestroySamplerYcbcrConversion"]),
    Extension::new("VK_KHR_maintenance3", 1).aliases(&["vkGetDescriptorSetLayoutSupport"]),
    Extension::new("VK_KHR_multiview", 1),
    Extension::new("VK_KHR_relaxed_block_layout", 1),
    Extension::new("VK_KHR_shader_draw_parameters", 1),
    Extension::new("VK_KHR_storage_buffer_storage_class", 1),
    Extension::new("VK_KHR_variable_pointers", 1),
];

pub const VULKAN_1_2: &[Extension] = &[
    Extension::new("VK_KHR_buffer_device_address", 1).aliases(&[
        "vkGetBufferDeviceAddress",
        "vkGetBufferOpaqueCaptureAddress",
        "vkGetDeviceMemoryOpaqueCaptureAddress",
    ]),
    Extension::new("VK_KHR_create_renderpass2", 1).aliases(&[
        "vkCreateRenderPass2",
        "vkCmdBeginRenderPass2",
        "vkCmdNextSubpass2",
        "vkCmdEndRenderPass2",
    ]),
    Extension::new("VK_KHR_depth_stencil_resolve", 1),
    Extension::new("VK_KHR_draw_indirect_count", 1)
        .aliases(&["vkCmdDrawIndirectCount", "vkCmdDrawIndexedIndirectCount"]),
    Extension::new("VK_KHR_driver_properties", 1),
    Extension::new("VK_KHR_image_format_list", 1),
    Extension::new("VK_KHR_imageless_framebuffer", 1),
    Extension::new("VK_KHR_sampler_mirror_clamp_to_edge", 3),
    Extension::new("VK_KHR_separate_depth_stencil_layouts", 1),
    Extension::new("VK_KHR_shader_float_controls", 4),
    Extension::new("VK_KHR_shader_subgroup_extended_types", 1),
    Extension::new("VK_KHR_spirv_1_4", 1),
    Extension::new("VK_KHR_timeline_semaphore", 2).aliases(&[
        "vkGetSemaphoreCounterValue",
        "vkWaitSemaphores",
        "vkSignalSemaphore",
    ]),
    Extension::new("VK_KHR_uniform_buffer_standard_layout", 1),
    Extension::new("VK_KHR_vulkan_memory_model", 3),
    Extension::new("VK_EXT_descriptor_indexing", 2),
    Extension::new("VK_EXT_host_query_reset", 1).aliases(&["vkResetQueryPool"]),
    Extension::new("VK_EXT_sampler_filter_minmax", 2),
    Extension::new("VK_EXT_scalar_block_layout", 1),
    Extension::new("VK_EXT_separate_stencil_usage", 1),
];

pub const DYNAMIC_STATE: Extension = Extension::new("VK_EXT_extended_dynamic_state", 1)
    .aliases(&[
        "vkCmdSetCullMode",
        "vkCmdSetFrontFace",
        "vkCmdSetPrimitiveTopology",
        "vkCmdSetViewportWithCount",
        "vkCmdSetScissorWithCount",
        "vkCmdBindVertexBuffers2",
        "vkCmdSetDepthTestEnable",
        "vkCmdSetDepthWriteEnable",
        "vkCmdSetDepthCompareOp",
        "vkCmdSetDepthBoundsTestEnable",
        "vkCmdSetStencilTestEnable",
        "vkCmdSetStencilOp",
    ])
    .features(features!(vk::PhysicalDeviceExtendedDynamicStateFeaturesEXT { extended_dynamic_state: true }));

pub const DYNAMIC_STATE_2: Extension = Extension::new("VK_EXT_extended_dynamic_state2", 1)
    .aliases(&["vkCmdSetRasterizerDiscardEnable", "vkCmdSetDepthBiasEnable", "vkCmdSetPrimitiveRestartEnable"])
    .commands(state::DYNAMIC_STATE_2_COMMANDS)
    .features(features!(vk::PhysicalDeviceExtendedDynamicState2FeaturesEXT {
        extended_dynamic_state2: true,
        extended_dynamic_state2_logic_op: true,
        extended_dynamic_state2_patch_control_points: true,
    }));

pub const VULKAN_1_3: &[Extension] = &[
    Extension::new("VK_KHR_copy_commands2", 1).aliases(&[
        "vkCmdCopyBuffer2",
        "vkCmdCopyImage2",
        "vkCmdCopyBufferToImage2",
        "vkCmdCopyImageToBuffer2",
        "vkCmdBlitImage2",
        "vkCmdResolveImage2",
    ]),
    Extension::new("VK_KHR_dynamic_rendering", 1).aliases(&["vkCmdBeginRendering", "vkCmdEndRendering"]),
    Extension::new("VK_KHR_format_feature_flags2", 2),
    Extension::new("VK_KHR_maintenance4", 2).aliases(&[
        "vkGetDeviceBufferMemoryRequirements",
        "vkGetDeviceImageMemoryRequirements",
        "vkGetDeviceImageSparseMemoryRequirements",
    ]),
    Extension::new("VK_KHR_shader_integer_dot_product", 1),
    Extension::new("VK_KHR_shader_non_semantic_info", 1),
    Extension::new("VK_KHR_shader_terminate_invocation", 1),
    Extension::new("VK_KHR_synchronization2", 1).aliases(&[
        "vkCmdSetEvent2",
        "vkCmdResetEvent2",
        "vkCmdWaitEvents2",
        "vkCmdPipelineBarrier2",
        "vkCmdWriteTimestamp2",
        "vkQueueSubmit2",
    ]),
    Extension::new("VK_KHR_zero_initialize_workgroup_memory", 1),
    Extension::new("VK_EXT_image_robustness", 1),
    Extension::new("VK_EXT_inline_uniform_block", 1),
    Extension::new("VK_EXT_pipeline_creation_cache_control", 3),
    Extension::new("VK_EXT_pipeline_creation_feedback", 1),
    Extension::new("VK_EXT_private_data", 1).aliases(&[
        "vkCreatePrivateDataSlot",
        "vkDestroyPrivateDataSlot",
        "vkSetPrivateData",
        "vkGetPrivateData",
    ]),
    Extension::new("VK_EXT_shader_demote_to_helper_invocation", 1),
    Extension::new("VK_EXT_subgroup_size_control", 2),
    Extension::new("VK_EXT_tooling_info", 1),
    Extension::new("VK_EXT_4444_formats", 1)
        .features(features!(vk::PhysicalDevice4444FormatsFeaturesEXT { format_a4r4g4b4: true, format_a4b4g4r4: true })),
    Extension::new("VK_EXT_texel_buffer_alignment", 1)
        .features(features!(vk::PhysicalDeviceTexelBufferAlignmentFeaturesEXT { texel_buffer_alignment: true })),
    DYNAMIC_STATE,
    DYNAMIC_STATE_2,
];

pub const MAINTENANCE_5: &str = "VK_KHR_maintenance5";

pub const VULKAN_1_4: &[Extension] = &[
    Extension::new("VK_KHR_dynamic_rendering_local_read", 1)
        .aliases(&["vkCmdSetRenderingAttachmentLocations", "vkCmdSetRenderingInputAttachmentIndices"]),
    Extension::new("VK_KHR_global_priority", 1),
    Extension::new("VK_KHR_index_type_uint8", 1),
    Extension::new("VK_KHR_line_rasterization", 1).aliases(&["vkCmdSetLineStipple"]),
    Extension::new("VK_KHR_load_store_op_none", 1),
    Extension::new(MAINTENANCE_5, 1).aliases(&[
        "vkCmdBindIndexBuffer2",
        "vkGetRenderingAreaGranularity",
        "vkGetDeviceImageSubresourceLayout",
        "vkGetImageSubresourceLayout2",
    ]),
    Extension::new("VK_KHR_maintenance6", 1).aliases(&[
        "vkCmdBindDescriptorSets2",
        "vkCmdPushConstants2",
        "vkCmdPushDescriptorSet2",
        "vkCmdPushDescriptorSetWithTemplate2",
    ]),
    Extension::new("VK_KHR_map_memory2", 1).aliases(&["vkMapMemory2", "vkUnmapMemory2"]),
    Extension::new("VK_KHR_push_descriptor", 2)
        .aliases(&["vkCmdPushDescriptorSet", "vkCmdPushDescriptorSetWithTemplate"]),
    Extension::new("VK_KHR_shader_expect_assume", 1),
    Extension::new("VK_KHR_shader_float_controls2", 1),
    Extension::new("VK_KHR_shader_subgroup_rotate", 2),
    Extension::new("VK_KHR_vertex_attribute_divisor", 1),
    Extension::new("VK_EXT_host_image_copy", 1).aliases(&[
        "vkCopyMemoryToImage",
        "vkCopyImageToMemory",
        "vkCopyImageToImage",
        "vkTransitionImageLayout",
        "vkGetImageSubresourceLayout2",
    ]),
    Extension::new("VK_EXT_pipeline_robustness", 1),
];

/// The version of Vulkan that brought a core command of the device.
pub fn version_of(command: &str) -> u32 {
    let brought = |extensions: &&[Extension]| extensions.iter().any(|extension| extension.aliases.contains(&command));
    let minor = [VULKAN_1_1, VULKAN_1_2, VULKAN_1_3, VULKAN_1_4].iter().position(brought).map(|index| index as u32 + 1);
    vk::make_api_version(0, 1, minor.unwrap_or((command == "vkGetDeviceQueue2").into()), 0)
}
