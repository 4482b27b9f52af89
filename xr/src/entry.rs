//! How the loader finds the runtime's commands.

use std::ffi::c_void;

use openxr_sys::{self as xr, Handle};

use crate::error::{Result, entry_point, fail};
use crate::extension::{self, Extension};
use crate::ffi::{Out, Text};
use crate::instance::{self, Instance};
use crate::session::{self, frame};
use crate::{event, handle, input, path, space, swapchain, system, timespec, vulkan};

/// The only interface between loader and runtime so far.
const INTERFACE_VERSION: u32 = 1;

/// When a command may be asked for.
enum Requirement {
    Nothing,
    Instance,
    Version1_1,
    Extension(Extension),
}

macro_rules! commands {
    ($($needs:expr => { $($name:ident: $function:path,)* })*) => {
        fn find(name: &str) -> Option<(Requirement, *const c_void)> {
            match name {
                $($(stringify!($name) => Some(($needs, $function as *const c_void)),)*)*
                _ => None,
            }
        }
    };
}

commands! {
    Requirement::Nothing => {
        xrCreateInstance: instance::create,
        xrEnumerateInstanceExtensionProperties: extension::enumerate,
    }
    Requirement::Instance => {
        xrGetInstanceProcAddr: get_instance_proc_addr,
        xrDestroyInstance: instance::destroy,
        xrGetInstanceProperties: instance::get_properties,
        xrResultToString: instance::result_to_string,
        xrStructureTypeToString: instance::structure_type_to_string,
        xrPollEvent: event::poll,
        xrStringToPath: path::from_string,
        xrPathToString: path::to_string,
        xrGetSystem: system::get,
        xrGetSystemProperties: system::get_properties,
        xrEnumerateEnvironmentBlendModes: system::enumerate_blend_modes,
        xrEnumerateViewConfigurations: system::enumerate_view_configurations,
        xrGetViewConfigurationProperties: system::get_view_configuration_properties,
        xrEnumerateViewConfigurationViews: system::enumerate_views,
        xrCreateSession: session::create,
        xrDestroySession: session::destroy,
        xrBeginSession: session::begin,
        xrEndSession: session::end,
        xrRequestExitSession: session::request_exit,
        xrWaitFrame: frame::wait,
        xrBeginFrame: frame::begin,
        xrEndFrame: frame::end,
        xrEnumerateReferenceSpaces: space::enumerate_references,
        xrCreateReferenceSpace: space::create_reference,
        xrGetReferenceSpaceBoundsRect: space::get_bounds,
        xrCreateActionSpace: space::create_for_action,
        xrDestroySpace: space::destroy,
        xrLocateSpace: space::locate::one,
        xrLocateViews: space::locate::views,
        xrEnumerateSwapchainFormats: swapchain::enumerate_formats,
        xrCreateSwapchain: swapchain::create,
        xrDestroySwapchain: swapchain::destroy,
        xrEnumerateSwapchainImages: swapchain::enumerate_images,
        xrAcquireSwapchainImage: swapchain::acquire,
        xrWaitSwapchainImage: swapchain::wait,
        xrReleaseSwapchainImage: swapchain::release,
        xrCreateActionSet: input::action::create_set,
        xrDestroyActionSet: input::action::destroy_set,
        xrCreateAction: input::action::create,
        xrDestroyAction: input::action::destroy,
        xrSuggestInteractionProfileBindings: input::binding::suggest,
        xrAttachSessionActionSets: input::sync::attach,
        xrSyncActions: input::sync::sync,
        xrGetCurrentInteractionProfile: input::query::get_current_profile,
        xrGetActionStateBoolean: input::query::get_boolean,
        xrGetActionStateFloat: input::query::get_float,
        xrGetActionStateVector2f: input::query::get_vector,
        xrGetActionStatePose: input::query::get_pose,
        xrEnumerateBoundSourcesForAction: input::query::enumerate_sources,
        xrGetInputSourceLocalizedName: input::query::get_source_name,
        xrApplyHapticFeedback: input::haptic::apply,
        xrStopHapticFeedback: input::haptic::stop,
    }
    Requirement::Version1_1 => {
        xrLocateSpaces: space::locate::many,
    }
    Requirement::Extension(Extension::LocateSpaces) => {
        xrLocateSpacesKHR: space::locate::many,
    }
    Requirement::Extension(Extension::ConvertTimespecTime) => {
        xrConvertTimespecTimeToTimeKHR: timespec::from_timespec,
        xrConvertTimeToTimespecTimeKHR: timespec::to_timespec,
    }
    Requirement::Extension(Extension::VulkanEnable) => {
        xrGetVulkanGraphicsRequirementsKHR: vulkan::enable::get_requirements,
        xrGetVulkanInstanceExtensionsKHR: vulkan::enable::get_extensions,
        xrGetVulkanDeviceExtensionsKHR: vulkan::enable::get_extensions,
        xrGetVulkanGraphicsDeviceKHR: vulkan::enable::get_device,
    }
    Requirement::Extension(Extension::VulkanEnable2) => {
        xrGetVulkanGraphicsRequirements2KHR: vulkan::enable::get_requirements,
        xrCreateVulkanInstanceKHR: vulkan::enable::create_instance,
        xrCreateVulkanDeviceKHR: vulkan::enable::create_device,
        xrGetVulkanGraphicsDevice2KHR: vulkan::enable::get_device2,
    }
}

fn resolve(instance: xr::Instance, name: &str) -> Result<*const c_void> {
    let command = find(name);
    if let (Some((Requirement::Nothing, function)), xr::Instance::NULL) = (&command, instance) {
        return Ok(*function);
    }
    let instance = handle::get::<Instance>(instance)?;
    match command {
        Some((Requirement::Nothing | Requirement::Instance, function)) => Ok(function),
        Some((Requirement::Version1_1, function)) if instance.is_1_1() => Ok(function),
        Some((Requirement::Extension(extension), function)) if instance.has(extension) => Ok(function),
        _ => fail!(ERROR_FUNCTION_UNSUPPORTED, "{name} is unknown or not enabled"),
    }
}

extern "system" fn get_instance_proc_addr(
    instance: xr::Instance,
    name: Text,
    function: Out<*const c_void>,
) -> xr::Result {
    entry_point("xrGetInstanceProcAddr", || {
        function.set(std::ptr::null())?;
        function.set(resolve(instance, &name.get()?)?)
    })
}

/// The library's one export.
#[unsafe(export_name = "xrNegotiateLoaderRuntimeInterface")]
extern "system" fn negotiate(
    loader: Option<&xr::NegotiateLoaderInfo>,
    request: Option<&mut xr::NegotiateRuntimeRequest>,
) -> xr::Result {
    let (Some(loader), Some(request)) = (loader, request) else {
        return xr::Result::ERROR_INITIALIZATION_FAILED;
    };
    let understood = loader.struct_type == xr::NegotiateLoaderInfo::TYPE
        && loader.struct_size == size_of::<xr::NegotiateLoaderInfo>()
        && request.struct_type == xr::NegotiateRuntimeRequest::TYPE
        && request.struct_size == size_of::<xr::NegotiateRuntimeRequest>()
        && (loader.min_interface_version..=loader.max_interface_version).contains(&INTERFACE_VERSION)
        && loader.min_api_version <= xr::CURRENT_API_VERSION;
    if !understood {
        return xr::Result::ERROR_INITIALIZATION_FAILED;
    }
    request.runtime_interface_version = INTERFACE_VERSION;
    request.runtime_api_version = xr::CURRENT_API_VERSION.min(loader.max_api_version);
    let function = get_instance_proc_addr as *const c_void;
    // SAFETY: `Text` and `Out` are transparent wrappers of the pointers in this signature.
    let function = unsafe { std::mem::transmute::<*const c_void, xr::pfn::GetInstanceProcAddr>(function) };
    request.get_instance_proc_addr = Some(function);
    xr::Result::SUCCESS
}
