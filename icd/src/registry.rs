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

    pub type PFN_vkCmdSetLineStippleEXT = PFN_vkCmdSetLineStippleKHR;
    pub type PFN_vkGetCalibratedTimestampsEXT = PFN_vkGetCalibratedTimestampsKHR;
    pub type PFN_vkGetPhysicalDeviceCalibrateableTimeDomainsEXT = PFN_vkGetPhysicalDeviceCalibrateableTimeDomainsKHR;
    pub type PFN_vkGetImageSubresourceLayout2EXT = PFN_vkGetImageSubresourceLayout2KHR;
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
