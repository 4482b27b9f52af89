//! What the Vulkan registry has gained since the headers of `ash`, which are those of 1.3.281.

use std::ffi::c_void;

use ash::vk;

pub const ERROR_PRESENT_TIMING_QUEUE_FULL: vk::Result = vk::Result::from_raw(-1_000_208_000);

pub const TIME_DOMAIN_PRESENT_STAGE_LOCAL: vk::TimeDomainKHR = vk::TimeDomainKHR::from_raw(1_000_208_000);
pub const TIME_DOMAIN_SWAPCHAIN_LOCAL: vk::TimeDomainKHR = vk::TimeDomainKHR::from_raw(1_000_208_001);

pub const STAGE_QUEUE_OPERATIONS_END: u32 = 1;
pub const STAGE_REQUEST_DEQUEUED: u32 = 2;
pub const STAGE_FIRST_PIXEL_OUT: u32 = 4;
pub const STAGE_FIRST_PIXEL_VISIBLE: u32 = 8;

pub const PRESENT_AT_RELATIVE_TIME: u32 = 1;
pub const PRESENT_AT_NEAREST_REFRESH_CYCLE: u32 = 2;

macro_rules! structures {
    ($($name:ident = $tag:literal { $($member:ident: $kind:ty),* $(,)? })*) => {$(
        #[repr(C)]
        pub struct $name {
            s_type: vk::StructureType,
            p_next: *mut c_void,
            $(pub $member: $kind,)*
        }

        // SAFETY: the tag and the members are those of the registry.
        unsafe impl vk::TaggedStructure for $name {
            const STRUCTURE_TYPE: vk::StructureType = vk::StructureType::from_raw($tag);
        }
    )*};
}

structures! {
    Vulkan14Features = 55 {
        global_priority_query: vk::Bool32,
        shader_subgroup_rotate: vk::Bool32,
        shader_subgroup_rotate_clustered: vk::Bool32,
        shader_float_controls2: vk::Bool32,
        shader_expect_assume: vk::Bool32,
        rectangular_lines: vk::Bool32,
        bresenham_lines: vk::Bool32,
        smooth_lines: vk::Bool32,
        stippled_rectangular_lines: vk::Bool32,
        stippled_bresenham_lines: vk::Bool32,
        stippled_smooth_lines: vk::Bool32,
        vertex_attribute_instance_rate_divisor: vk::Bool32,
        vertex_attribute_instance_rate_zero_divisor: vk::Bool32,
        index_type_uint8: vk::Bool32,
        dynamic_rendering_local_read: vk::Bool32,
        maintenance5: vk::Bool32,
        maintenance6: vk::Bool32,
        pipeline_protected_access: vk::Bool32,
        pipeline_robustness: vk::Bool32,
        host_image_copy: vk::Bool32,
        push_descriptor: vk::Bool32,
    }
    Vulkan14Properties = 56 {
        line_sub_pixel_precision_bits: u32,
        max_vertex_attrib_divisor: u32,
        supports_non_zero_first_instance: vk::Bool32,
        max_push_descriptors: u32,
        dynamic_rendering_local_read_depth_stencil_attachments: vk::Bool32,
        dynamic_rendering_local_read_multisampled_attachments: vk::Bool32,
        early_fragment_multisample_coverage_after_sample_counting: vk::Bool32,
        early_fragment_sample_mask_test_before_sample_counting: vk::Bool32,
        depth_stencil_swizzle_one_support: vk::Bool32,
        polygon_mode_point_size: vk::Bool32,
        non_strict_single_pixel_wide_lines_use_parallelogram: vk::Bool32,
        non_strict_wide_lines_use_parallelogram: vk::Bool32,
        block_texel_view_compatible_multiple_layers: vk::Bool32,
        max_combined_image_sampler_descriptor_count: u32,
        fragment_shading_rate_clamp_combiner_inputs: vk::Bool32,
        default_robustness_storage_buffers: vk::PipelineRobustnessBufferBehaviorEXT,
        default_robustness_uniform_buffers: vk::PipelineRobustnessBufferBehaviorEXT,
        default_robustness_vertex_inputs: vk::PipelineRobustnessBufferBehaviorEXT,
        default_robustness_images: vk::PipelineRobustnessImageBehaviorEXT,
        copy_src_layout_count: u32,
        p_copy_src_layouts: *mut vk::ImageLayout,
        copy_dst_layout_count: u32,
        p_copy_dst_layouts: *mut vk::ImageLayout,
        optimal_tiling_layout_uuid: [u8; 16],
        identical_memory_type_requirements: vk::Bool32,
    }

    LegacyVertexAttributesFeatures = 1_000_495_000 { legacy_vertex_attributes: vk::Bool32 }
    LegacyVertexAttributesProperties = 1_000_495_001 { native_unaligned_performance: vk::Bool32 }

    UnifiedImageLayoutsFeatures = 1_000_527_000 {
        unified_image_layouts: vk::Bool32,
        unified_image_layouts_video: vk::Bool32,
    }

    Maintenance7Features = 1_000_562_000 { maintenance7: vk::Bool32 }
    Maintenance7Properties = 1_000_562_001 {
        robust_fragment_shading_rate_attachment_access: vk::Bool32,
        separate_depth_stencil_attachment_access: vk::Bool32,
        max_descriptor_set_total_uniform_buffers_dynamic: u32,
        max_descriptor_set_total_storage_buffers_dynamic: u32,
        max_descriptor_set_total_buffers_dynamic: u32,
        max_descriptor_set_update_after_bind_total_uniform_buffers_dynamic: u32,
        max_descriptor_set_update_after_bind_total_storage_buffers_dynamic: u32,
        max_descriptor_set_update_after_bind_total_buffers_dynamic: u32,
    }
    LayeredApiPropertiesList = 1_000_562_002 { layered_api_count: u32, p_layered_apis: *mut c_void }
    Maintenance8Features = 1_000_574_000 { maintenance8: vk::Bool32 }

    ComputeShaderDerivativesProperties = 1_000_511_000 { mesh_and_task_shader_derivatives: vk::Bool32 }
    ShaderRelaxedExtendedInstructionFeatures = 1_000_558_000 { shader_relaxed_extended_instruction: vk::Bool32 }
    ShaderReplicatedCompositesFeatures = 1_000_564_000 { shader_replicated_composites: vk::Bool32 }

    FifoLatestReadyFeatures = 1_000_361_000 { present_mode_fifo_latest_ready: vk::Bool32 }

    SurfaceCapabilitiesPresentId2 = 1_000_479_000 { present_id2_supported: vk::Bool32 }
    PresentId2 = 1_000_479_001 { swapchain_count: u32, p_present_ids: *const u64 }
    PresentId2Features = 1_000_479_002 { present_id2: vk::Bool32 }

    SurfaceCapabilitiesPresentWait2 = 1_000_480_000 { present_wait2_supported: vk::Bool32 }
    PresentWait2Features = 1_000_480_001 { present_wait2: vk::Bool32 }
    PresentWait2Info = 1_000_480_002 { present_id: u64, timeout: u64 }

    PresentTimingFeatures = 1_000_208_000 {
        present_timing: vk::Bool32,
        present_at_absolute_time: vk::Bool32,
        present_at_relative_time: vk::Bool32,
    }
    SwapchainTimingProperties = 1_000_208_001 { refresh_duration: u64, refresh_interval: u64 }
    SwapchainTimeDomainProperties = 1_000_208_002 {
        time_domain_count: u32,
        p_time_domains: *mut vk::TimeDomainKHR,
        p_time_domain_ids: *mut u64,
    }
    PresentTimingsInfo = 1_000_208_003 { swapchain_count: u32, p_timing_infos: *const PresentTimingInfo }
    PresentTimingInfo = 1_000_208_004 {
        flags: u32,
        target_time: u64,
        time_domain_id: u64,
        present_stage_queries: u32,
        target_time_domain_present_stage: u32,
    }
    PastPresentationTimingInfo = 1_000_208_005 { flags: u32, swapchain: vk::SwapchainKHR }
    PastPresentationTimingProperties = 1_000_208_006 {
        timing_properties_counter: u64,
        time_domains_counter: u64,
        presentation_timing_count: u32,
        p_presentation_timings: *mut PastPresentationTiming,
    }
    PastPresentationTiming = 1_000_208_007 {
        present_id: u64,
        target_time: u64,
        present_stage_count: u32,
        p_present_stages: *mut PresentStageTime,
        time_domain: vk::TimeDomainKHR,
        time_domain_id: u64,
        report_complete: vk::Bool32,
    }
    PresentTimingSurfaceCapabilities = 1_000_208_008 {
        present_timing_supported: vk::Bool32,
        present_at_absolute_time_supported: vk::Bool32,
        present_at_relative_time_supported: vk::Bool32,
        present_stage_queries: u32,
    }
}

#[repr(C)]
pub struct PresentStageTime {
    pub stage: u32,
    pub time: u64,
}

/// The type of every command: those of `ash`, the aliases that it leaves out, and the newer ones.
#[allow(non_camel_case_types, reason = "these are the registry's names")]
pub mod pfn {
    pub use ash::vk::*;

    pub type PFN_vk_icdNegotiateLoaderICDInterfaceVersion = unsafe extern "system" fn(*mut u32) -> Result;
    pub type PFN_vk_icdGetPhysicalDeviceProcAddr = PFN_vkGetInstanceProcAddr;

    // Vulkan 1.4.
    pub type PFN_vkCmdBindDescriptorSets2 = PFN_vkCmdBindDescriptorSets2KHR;
    pub type PFN_vkCmdBindIndexBuffer2 = PFN_vkCmdBindIndexBuffer2KHR;
    pub type PFN_vkCmdPushConstants2 = PFN_vkCmdPushConstants2KHR;
    pub type PFN_vkCmdPushDescriptorSet = PFN_vkCmdPushDescriptorSetKHR;
    pub type PFN_vkCmdPushDescriptorSet2 = PFN_vkCmdPushDescriptorSet2KHR;
    pub type PFN_vkCmdPushDescriptorSetWithTemplate = PFN_vkCmdPushDescriptorSetWithTemplateKHR;
    pub type PFN_vkCmdPushDescriptorSetWithTemplate2 = PFN_vkCmdPushDescriptorSetWithTemplate2KHR;
    pub type PFN_vkCmdSetLineStipple = PFN_vkCmdSetLineStippleKHR;
    pub type PFN_vkCmdSetRenderingAttachmentLocations = PFN_vkCmdSetRenderingAttachmentLocationsKHR;
    pub type PFN_vkCmdSetRenderingInputAttachmentIndices = PFN_vkCmdSetRenderingInputAttachmentIndicesKHR;
    pub type PFN_vkCopyImageToImage = PFN_vkCopyImageToImageEXT;
    pub type PFN_vkCopyImageToMemory = PFN_vkCopyImageToMemoryEXT;
    pub type PFN_vkCopyMemoryToImage = PFN_vkCopyMemoryToImageEXT;
    pub type PFN_vkGetDeviceImageSubresourceLayout = PFN_vkGetDeviceImageSubresourceLayoutKHR;
    pub type PFN_vkGetImageSubresourceLayout2 = PFN_vkGetImageSubresourceLayout2KHR;
    pub type PFN_vkGetRenderingAreaGranularity = PFN_vkGetRenderingAreaGranularityKHR;
    pub type PFN_vkMapMemory2 = PFN_vkMapMemory2KHR;
    pub type PFN_vkTransitionImageLayout = PFN_vkTransitionImageLayoutEXT;
    pub type PFN_vkUnmapMemory2 = PFN_vkUnmapMemory2KHR;

    pub type PFN_vkGetCalibratedTimestampsEXT = PFN_vkGetCalibratedTimestampsKHR;
    pub type PFN_vkGetPhysicalDeviceCalibrateableTimeDomainsEXT = PFN_vkGetPhysicalDeviceCalibrateableTimeDomainsKHR;
    pub type PFN_vkReleaseSwapchainImagesKHR = PFN_vkReleaseSwapchainImagesEXT;

    pub type PFN_vkWaitForPresent2KHR =
        unsafe extern "system" fn(Device, SwapchainKHR, *const super::PresentWait2Info) -> Result;
    pub type PFN_vkSetSwapchainPresentTimingQueueSizeEXT =
        unsafe extern "system" fn(Device, SwapchainKHR, u32) -> Result;
    pub type PFN_vkGetSwapchainTimingPropertiesEXT =
        unsafe extern "system" fn(Device, SwapchainKHR, *mut super::SwapchainTimingProperties, *mut u64) -> Result;
    pub type PFN_vkGetSwapchainTimeDomainPropertiesEXT =
        unsafe extern "system" fn(Device, SwapchainKHR, *mut super::SwapchainTimeDomainProperties, *mut u64) -> Result;
    pub type PFN_vkGetPastPresentationTimingEXT = unsafe extern "system" fn(
        Device,
        *const super::PastPresentationTimingInfo,
        *mut super::PastPresentationTimingProperties,
    ) -> Result;
}
