//! Structure types, and the chains that structures form.

use std::ffi::c_void;

use openxr_sys as xr;

use super::check_not_null;
use crate::error::{Result, fail};

/// A structure that starts with `type` and `next`.
pub trait Structure {
    const TYPE: xr::StructureType;
}

macro_rules! structures {
    ($($name:ident)*) => {
        $(impl Structure for xr::$name {
            const TYPE: xr::StructureType = xr::$name::TYPE;
        })*
    };
}

structures! {
    ActionCreateInfo ActionSetCreateInfo ActionSpaceCreateInfo ActionStateBoolean ActionStateFloat ActionStateGetInfo
    ActionStatePose ActionStateVector2f ActionsSyncInfo BoundSourcesForActionEnumerateInfo CompositionLayerDepthInfoKHR
    CompositionLayerProjection CompositionLayerProjectionView CompositionLayerQuad EventDataBuffer ExtensionProperties
    FrameBeginInfo FrameEndInfo FrameState FrameWaitInfo GraphicsBindingVulkanKHR GraphicsRequirementsVulkanKHR
    HapticActionInfo HapticVibration InputSourceLocalizedNameGetInfo InstanceCreateInfo InstanceProperties
    InteractionProfileState InteractionProfileSuggestedBinding ReferenceSpaceCreateInfo SessionActionSetsAttachInfo
    SessionBeginInfo SessionCreateInfo SpaceLocation SpaceLocations SpaceVelocities SpaceVelocity SpacesLocateInfo
    SwapchainCreateInfo SwapchainImageAcquireInfo SwapchainImageReleaseInfo SwapchainImageVulkanKHR
    SwapchainImageWaitInfo SystemGetInfo SystemProperties SystemUserPresencePropertiesEXT View ViewConfigurationProperties
    ViewConfigurationView ViewLocateInfo ViewState VulkanDeviceCreateInfoKHR VulkanGraphicsDeviceGetInfoKHR
    VulkanInstanceCreateInfoKHR
}

/// Longer `next` chains than this are taken to be loops.
const LONGEST_CHAIN: usize = 256;

/// # Safety
/// `pointer` is null or points to some OpenXR structure.
pub unsafe fn check_type<T: Structure>(pointer: *const T) -> Result<()> {
    check_not_null(pointer)?;
    // SAFETY: every structure starts with its type.
    let found = unsafe { pointer.cast::<xr::StructureType>().read() };
    if found != T::TYPE {
        fail!(ERROR_VALIDATION_FAILURE, "a structure has type {found:?} where XR_TYPE_{:?} belongs", T::TYPE);
    }
    Ok(())
}

/// Finds a `T` in a chain.
///
/// # Safety
/// `next` is null or the start of a valid chain.
pub unsafe fn find<T: Structure>(next: *const c_void) -> Option<*mut T> {
    let mut link = next.cast::<xr::BaseInStructure>();
    for _ in 0..LONGEST_CHAIN {
        // SAFETY: each link of a valid chain is null or a structure that starts with this header.
        let header = unsafe { link.as_ref() }?;
        if header.ty == T::TYPE {
            return Some(link.cast_mut().cast());
        }
        link = header.next;
    }
    None
}
