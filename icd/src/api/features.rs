//! How feature structures are filled and checked.

use std::ffi::c_void;
use std::ptr::NonNull;

use ash::vk;
use vblank_guest::error;

use super::table::Feature;
use super::{core_features, extensions};
use crate::ffi::{Link, Result, chain, find};

fn members_of(link: Link) -> impl Iterator<Item = (&'static Feature, NonNull<vk::Bool32>)> {
    let of_extensions = extensions::DEVICE.offered().map(|extension| extension.features);
    let rows = core_features::PROMOTED.iter().copied().chain(of_extensions).flatten();
    let features = rows.filter(move |(s_type, _)| *s_type == link.s_type).flat_map(|(_, features)| *features);
    located(features, link.address)
}

fn located(
    features: impl IntoIterator<Item = &'static Feature>,
    structure: NonNull<u8>,
) -> impl Iterator<Item = (&'static Feature, NonNull<vk::Bool32>)> {
    let member = move |feature: &Feature| structure.map_addr(|address| address.saturating_add(feature.offset)).cast();
    features.into_iter().map(move |feature| (feature, member(feature)))
}

/// The supported features of Vulkan 1.0.
pub fn base() -> vk::PhysicalDeviceFeatures {
    let mut features = vk::PhysicalDeviceFeatures::default();
    for (feature, member) in located(core_features::BASE, NonNull::from(&mut features).cast()) {
        // SAFETY: the table has the offsets of this structure.
        unsafe { member.write(feature.supported.into()) };
    }
    features
}

/// # Safety
/// `next` is a valid chain of output structures.
pub unsafe fn fill(next: *mut c_void) {
    // SAFETY: each row has the offsets of the structure with its tag.
    unsafe { chain(next).flat_map(members_of).for_each(|(feature, member)| member.write(feature.supported.into())) }
}

/// The features of Vulkan 1.0 that a device is created with, if everything that `info` asks for is supported.
///
/// # Safety
/// `info` is valid.
pub unsafe fn check(info: &vk::DeviceCreateInfo) -> Result<vk::PhysicalDeviceFeatures> {
    // SAFETY: the chain is valid by VUID-VkDeviceCreateInfo-pNext-pNext, and each row has its structure's offsets.
    unsafe {
        let chained = find::<vk::PhysicalDeviceFeatures2>(info.p_next).map(|chained| &chained.features);
        let base = chained.or(info.p_enabled_features.as_ref()).copied().unwrap_or_default();
        let mut requests =
            located(core_features::BASE, NonNull::from(&base).cast()).chain(chain(info.p_next).flat_map(members_of));
        match requests.find(|(feature, member)| !feature.supported && member.read() != vk::FALSE) {
            Some((feature, _)) => {
                error!("the feature {} is not supported", feature.name);
                Err(vk::Result::ERROR_FEATURE_NOT_PRESENT)
            }
            None => Ok(base),
        }
    }
}
