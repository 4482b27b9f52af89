//! The device extensions that are not part of Vulkan 1.4, and have no table of their own.

use ash::vk;

use super::table::{Extension, Features, features};
use crate::command::{draw, feedback, state};

const ROBUSTNESS_2: Features = features!(vk::PhysicalDeviceRobustness2FeaturesEXT {
    robust_buffer_access2: true,
    robust_image_access2: true,
    null_descriptor: true,
});

pub const DYNAMIC_VERTEX_INPUT: Extension = Extension::new("VK_EXT_vertex_input_dynamic_state", 2)
    .commands(state::VERTEX_INPUT_COMMANDS)
    .features(features!(vk::PhysicalDeviceVertexInputDynamicStateFeaturesEXT { vertex_input_dynamic_state: true }));

pub const DEVICE: &[Extension] = &[
    Extension::new("VK_KHR_shader_subgroup_uniform_control_flow", 1).features(features!(
        vk::PhysicalDeviceShaderSubgroupUniformControlFlowFeaturesKHR { shader_subgroup_uniform_control_flow: true }
    )),
    Extension::new("VK_EXT_index_type_uint8", 1),
    Extension::new("VK_EXT_line_rasterization", 1).aliases(&["vkCmdSetLineStipple"]),
    Extension::new("VK_EXT_load_store_op_none", 1),
    Extension::new("VK_KHR_robustness2", 1).features(ROBUSTNESS_2),
    Extension::new("VK_EXT_robustness2", 1).features(ROBUSTNESS_2),
    Extension::new("VK_EXT_vertex_attribute_divisor", 3),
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
    DYNAMIC_VERTEX_INPUT,
];
