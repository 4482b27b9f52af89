//! The device extensions for making pipelines in parts or doing without them, and for what they do to attachments.

use ash::vk;

use super::table::{Extension, Features, features};
use super::{optional, promoted};
use crate::command::state::extended3;
use crate::pipeline::shader_object;

const DYNAMIC_STATE_3_FEATURES: Features = features!(vk::PhysicalDeviceExtendedDynamicState3FeaturesEXT {
    extended_dynamic_state3_tessellation_domain_origin: true,
    extended_dynamic_state3_depth_clamp_enable: true,
    extended_dynamic_state3_polygon_mode: true,
    extended_dynamic_state3_rasterization_samples: true,
    extended_dynamic_state3_sample_mask: true,
    extended_dynamic_state3_alpha_to_coverage_enable: true,
    extended_dynamic_state3_alpha_to_one_enable: true,
    extended_dynamic_state3_logic_op_enable: true,
    extended_dynamic_state3_color_blend_enable: true,
    extended_dynamic_state3_color_blend_equation: true,
    extended_dynamic_state3_color_write_mask: true,
    extended_dynamic_state3_rasterization_stream: true,
    extended_dynamic_state3_depth_clip_enable: true,
    extended_dynamic_state3_provoking_vertex_mode: true,
    extended_dynamic_state3_line_rasterization_mode: true,
    extended_dynamic_state3_line_stipple_enable: true,
    extended_dynamic_state3_depth_clip_negative_one_to_one: true,
    extended_dynamic_state3_conservative_rasterization_mode: false,
    extended_dynamic_state3_extra_primitive_overestimation_size: false,
    extended_dynamic_state3_sample_locations_enable: false,
    extended_dynamic_state3_color_blend_advanced: true,
    extended_dynamic_state3_viewport_w_scaling_enable: false,
    extended_dynamic_state3_viewport_swizzle: false,
    extended_dynamic_state3_coverage_to_color_enable: false,
    extended_dynamic_state3_coverage_to_color_location: false,
    extended_dynamic_state3_coverage_modulation_mode: false,
    extended_dynamic_state3_coverage_modulation_table_enable: false,
    extended_dynamic_state3_coverage_modulation_table: false,
    extended_dynamic_state3_coverage_reduction_mode: false,
    extended_dynamic_state3_representative_fragment_test_enable: false,
    extended_dynamic_state3_shading_rate_image_enable: false,
});

const ORDERED_ACCESS: Features = features!(vk::PhysicalDeviceRasterizationOrderAttachmentAccessFeaturesEXT {
    rasterization_order_color_attachment_access: true,
    rasterization_order_depth_attachment_access: true,
    rasterization_order_stencil_attachment_access: true,
});
const CLAMP_ZERO_ONE: Features =
    features!(vk::PhysicalDeviceDepthClampZeroOneFeaturesEXT { depth_clamp_zero_one: true });

const DYNAMIC_STATE_3: Extension = Extension::new("VK_EXT_extended_dynamic_state3", 2)
    .commands(extended3::COMMANDS)
    .features(DYNAMIC_STATE_3_FEATURES);

pub const DEVICE: &[Extension] = &[
    Extension::new("VK_KHR_pipeline_library", 1),
    Extension::new("VK_EXT_graphics_pipeline_library", 1)
        .features(features!(vk::PhysicalDeviceGraphicsPipelineLibraryFeaturesEXT { graphics_pipeline_library: true })),
    DYNAMIC_STATE_3,
    Extension::new("VK_EXT_shader_object", 1)
        .commands(shader_object::COMMANDS)
        .includes(&[
            promoted::DYNAMIC_STATE,
            promoted::DYNAMIC_STATE_2,
            DYNAMIC_STATE_3,
            optional::DYNAMIC_VERTEX_INPUT,
        ])
        .features(features!(vk::PhysicalDeviceShaderObjectFeaturesEXT { shader_object: true })),
    Extension::new("VK_EXT_color_write_enable", 1)
        .commands(extended3::COLOR_WRITE_COMMANDS)
        .features(features!(vk::PhysicalDeviceColorWriteEnableFeaturesEXT { color_write_enable: true })),
    Extension::new("VK_EXT_attachment_feedback_loop_layout", 2).features(features!(
        vk::PhysicalDeviceAttachmentFeedbackLoopLayoutFeaturesEXT { attachment_feedback_loop_layout: true }
    )),
    Extension::new("VK_EXT_attachment_feedback_loop_dynamic_state", 1)
        .commands(extended3::FEEDBACK_LOOP_COMMANDS)
        .features(features!(vk::PhysicalDeviceAttachmentFeedbackLoopDynamicStateFeaturesEXT {
            attachment_feedback_loop_dynamic_state: true
        })),
    Extension::new("VK_EXT_rasterization_order_attachment_access", 1).features(ORDERED_ACCESS),
    Extension::new("VK_ARM_rasterization_order_attachment_access", 1).features(ORDERED_ACCESS),
    Extension::new("VK_EXT_depth_range_unrestricted", 1),
    Extension::new("VK_KHR_depth_clamp_zero_one", 1).features(CLAMP_ZERO_ONE),
    Extension::new("VK_EXT_depth_clamp_zero_one", 1).features(CLAMP_ZERO_ONE),
    Extension::new("VK_EXT_blend_operation_advanced", 2).features(features!(
        vk::PhysicalDeviceBlendOperationAdvancedFeaturesEXT { advanced_blend_coherent_operations: true }
    )),
    Extension::new("VK_EXT_multisampled_render_to_single_sampled", 1).features(features!(
        vk::PhysicalDeviceMultisampledRenderToSingleSampledFeaturesEXT { multisampled_render_to_single_sampled: true }
    )),
];
