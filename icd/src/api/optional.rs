//! The device extensions that are not part of Vulkan 1.3 and have nothing to do with presentation.

use ash::vk;

use super::table::{Extension, Features, features};
use crate::command::{draw, feedback, state};
use crate::descriptor::bind;
use crate::ffi::{Command, commands};
use crate::render_pass::{self, local_read};
use crate::{image, memory};

pub const MAINTENANCE_5: &str = "VK_KHR_maintenance5";

const MAINTENANCE_5_COMMANDS: &[Command] = commands! {
    PFN_vkCmdBindIndexBuffer2KHR: state::bind_index_buffer2,
    PFN_vkGetRenderingAreaGranularityKHR: render_pass::get_granularity::<&vk::RenderingAreaInfoKHR>,
    PFN_vkGetImageSubresourceLayout2KHR: image::get_subresource_layout2,
    PFN_vkGetDeviceImageSubresourceLayoutKHR: image::get_device_subresource_layout,
};

const ROBUSTNESS_2: Features = features!(vk::PhysicalDeviceRobustness2FeaturesEXT {
    robust_buffer_access2: true,
    robust_image_access2: true,
    null_descriptor: true,
});

const LINE_RASTERIZATION: Features = features!(vk::PhysicalDeviceLineRasterizationFeaturesKHR {
    rectangular_lines: true,
    bresenham_lines: true,
    smooth_lines: true,
    stippled_rectangular_lines: true,
    stippled_bresenham_lines: true,
    stippled_smooth_lines: true,
});

const INDEX_TYPE_UINT8: Features = features!(vk::PhysicalDeviceIndexTypeUint8FeaturesKHR { index_type_uint8: true });

const VERTEX_ATTRIBUTE_DIVISOR: Features = features!(vk::PhysicalDeviceVertexAttributeDivisorFeaturesKHR {
    vertex_attribute_instance_rate_divisor: true,
    vertex_attribute_instance_rate_zero_divisor: true,
});

pub const DEVICE: &[Extension] = &[
    Extension::new("VK_KHR_dynamic_rendering_local_read", 1).commands(local_read::COMMANDS).features(features!(
        vk::PhysicalDeviceDynamicRenderingLocalReadFeaturesKHR { dynamic_rendering_local_read: true }
    )),
    Extension::new("VK_KHR_index_type_uint8", 1).features(INDEX_TYPE_UINT8),
    Extension::new("VK_KHR_shader_expect_assume", 1)
        .features(features!(vk::PhysicalDeviceShaderExpectAssumeFeaturesKHR { shader_expect_assume: true })),
    Extension::new("VK_KHR_shader_subgroup_rotate", 2).features(features!(
        vk::PhysicalDeviceShaderSubgroupRotateFeaturesKHR {
            shader_subgroup_rotate: true,
            shader_subgroup_rotate_clustered: true
        }
    )),
    Extension::new("VK_KHR_shader_subgroup_uniform_control_flow", 1).features(features!(
        vk::PhysicalDeviceShaderSubgroupUniformControlFlowFeaturesKHR { shader_subgroup_uniform_control_flow: true }
    )),
    Extension::new("VK_EXT_index_type_uint8", 1).features(INDEX_TYPE_UINT8),
    Extension::new("VK_KHR_line_rasterization", 1).features(LINE_RASTERIZATION).commands(state::LINE_KHR_COMMANDS),
    Extension::new("VK_EXT_line_rasterization", 1).features(LINE_RASTERIZATION).commands(state::LINE_EXT_COMMANDS),
    Extension::new("VK_KHR_load_store_op_none", 1),
    Extension::new("VK_EXT_load_store_op_none", 1),
    Extension::new(MAINTENANCE_5, 1)
        .commands(MAINTENANCE_5_COMMANDS)
        .features(features!(vk::PhysicalDeviceMaintenance5FeaturesKHR { maintenance5: true })),
    Extension::new("VK_KHR_map_memory2", 1).commands(memory::MAP_2_COMMANDS),
    Extension::new("VK_KHR_push_descriptor", 2).commands(bind::PUSH_COMMANDS),
    Extension::new("VK_KHR_robustness2", 1).features(ROBUSTNESS_2),
    Extension::new("VK_EXT_robustness2", 1).features(ROBUSTNESS_2),
    Extension::new("VK_KHR_vertex_attribute_divisor", 1).features(VERTEX_ATTRIBUTE_DIVISOR),
    Extension::new("VK_EXT_vertex_attribute_divisor", 3).features(VERTEX_ATTRIBUTE_DIVISOR),
    Extension::new("VK_EXT_border_color_swizzle", 1).features(features!(
        vk::PhysicalDeviceBorderColorSwizzleFeaturesEXT {
            border_color_swizzle: true,
            border_color_swizzle_from_image: true
        }
    )),
    Extension::new("VK_EXT_conditional_rendering", 2).commands(draw::CONDITION_COMMANDS).features(features!(
        vk::PhysicalDeviceConditionalRenderingFeaturesEXT {
            conditional_rendering: true,
            inherited_conditional_rendering: true
        }
    )),
    Extension::new("VK_EXT_custom_border_color", 12).features(features!(
        vk::PhysicalDeviceCustomBorderColorFeaturesEXT {
            custom_border_colors: true,
            custom_border_color_without_format: true
        }
    )),
    Extension::new("VK_EXT_depth_clip_control", 1)
        .features(features!(vk::PhysicalDeviceDepthClipControlFeaturesEXT { depth_clip_control: true })),
    Extension::new("VK_EXT_depth_clip_enable", 1)
        .features(features!(vk::PhysicalDeviceDepthClipEnableFeaturesEXT { depth_clip_enable: true })),
    Extension::new("VK_EXT_dynamic_rendering_unused_attachments", 1).features(features!(
        vk::PhysicalDeviceDynamicRenderingUnusedAttachmentsFeaturesEXT { dynamic_rendering_unused_attachments: true }
    )),
    Extension::new("VK_EXT_image_2d_view_of_3d", 1).features(features!(vk::PhysicalDeviceImage2DViewOf3DFeaturesEXT {
        image2_d_view_of3_d: true,
        sampler2_d_view_of3_d: true
    })),
    Extension::new("VK_EXT_memory_budget", 1),
    Extension::new("VK_EXT_multi_draw", 1)
        .commands(draw::MULTI_DRAW_COMMANDS)
        .features(features!(vk::PhysicalDeviceMultiDrawFeaturesEXT { multi_draw: true })),
    Extension::new("VK_EXT_non_seamless_cube_map", 1)
        .features(features!(vk::PhysicalDeviceNonSeamlessCubeMapFeaturesEXT { non_seamless_cube_map: true })),
    Extension::new("VK_EXT_pipeline_robustness", 1)
        .features(features!(vk::PhysicalDevicePipelineRobustnessFeaturesEXT { pipeline_robustness: true })),
    Extension::new("VK_EXT_primitive_topology_list_restart", 1).features(features!(
        vk::PhysicalDevicePrimitiveTopologyListRestartFeaturesEXT {
            primitive_topology_list_restart: true,
            primitive_topology_patch_list_restart: true
        }
    )),
    Extension::new("VK_EXT_primitives_generated_query", 1).features(features!(
        vk::PhysicalDevicePrimitivesGeneratedQueryFeaturesEXT {
            primitives_generated_query: true,
            primitives_generated_query_with_rasterizer_discard: true,
            primitives_generated_query_with_non_zero_streams: true
        }
    )),
    Extension::new("VK_EXT_provoking_vertex", 1).features(features!(vk::PhysicalDeviceProvokingVertexFeaturesEXT {
        provoking_vertex_last: true,
        transform_feedback_preserves_provoking_vertex: true
    })),
    Extension::new("VK_EXT_queue_family_foreign", 1),
    Extension::new("VK_EXT_shader_stencil_export", 1),
    Extension::new("VK_EXT_shader_viewport_index_layer", 1),
    Extension::new("VK_EXT_transform_feedback", 1).commands(feedback::COMMANDS).features(features!(
        vk::PhysicalDeviceTransformFeedbackFeaturesEXT { transform_feedback: true, geometry_streams: true }
    )),
    Extension::new("VK_EXT_vertex_input_dynamic_state", 2)
        .commands(state::VERTEX_INPUT_COMMANDS)
        .features(features!(vk::PhysicalDeviceVertexInputDynamicStateFeaturesEXT { vertex_input_dynamic_state: true })),
];
