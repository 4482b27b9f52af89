//! `VkSampler`.

use ash::vk;
use vblank_guest::error;
pub use vblank_raster::binding::Sampler;

use crate::device::Device;
use crate::ffi::{Callbacks, Command, Handle, Object, Out, commands, destroy, find, guard};

pub const COMMANDS: &[Command] = commands! {
    PFN_vkCreateSampler: create,
    PFN_vkDestroySampler: destroy::<Sampler>,
    PFN_vkCreateSamplerYcbcrConversion: create_ycbcr_conversion,
    PFN_vkDestroySamplerYcbcrConversion: destroy_ycbcr_conversion,
};

impl Object for Sampler {
    type Vk = vk::Sampler;
}

unsafe extern "system" fn create(
    device: Handle<Device>,
    info: &vk::SamplerCreateInfo,
    callbacks: Callbacks,
    out: Out<Handle<Sampler>>,
) -> vk::Result {
    device.create_into(callbacks, out, || {
        // SAFETY: a valid chain, by VUID-VkSamplerCreateInfo-pNext-pNext.
        let (reduction, border) = unsafe {
            (
                find::<vk::SamplerReductionModeCreateInfo>(info.p_next).copied().unwrap_or_default(),
                find::<vk::SamplerCustomBorderColorCreateInfoEXT>(info.p_next).copied().unwrap_or_default(),
            )
        };
        Ok(Sampler::new(info, reduction.reduction_mode, border.custom_border_color))
    })
}

extern "system" fn create_ycbcr_conversion(
    _: Handle<Device>,
    _: &vk::SamplerYcbcrConversionCreateInfo,
    _: Callbacks,
    _: Out<vk::SamplerYcbcrConversion>,
) -> vk::Result {
    guard(|| {
        error!("YCbCr conversion is not supported");
        Err::<(), _>(vk::Result::ERROR_FEATURE_NOT_PRESENT)
    })
}

/// None can be created, so the handle is null.
extern "system" fn destroy_ycbcr_conversion(_: Handle<Device>, _: vk::SamplerYcbcrConversion, _: Callbacks) {}
