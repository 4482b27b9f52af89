//! `VkSampler` and `VkSamplerYcbcrConversion`.

use std::ffi::c_void;

use ash::vk;
use vblank_raster::binding::ConversionKey;
pub use vblank_raster::binding::Sampler;

use crate::device::Device;
use crate::ffi::{Callbacks, Command, Handle, Object, Out, commands, destroy, find};

pub const COMMANDS: &[Command] = commands! {
    PFN_vkCreateSampler: create,
    PFN_vkDestroySampler: destroy::<Sampler>,
    PFN_vkCreateSamplerYcbcrConversion: create_ycbcr_conversion,
    PFN_vkDestroySamplerYcbcrConversion: destroy::<Conversion>,
};

impl Object for Sampler {
    type Vk = vk::Sampler;
}

/// Views copy its swizzle, and samplers the rest.
pub struct Conversion {
    pub components: vk::ComponentMapping,
    key: ConversionKey,
}

impl Object for Conversion {
    type Vk = vk::SamplerYcbcrConversion;
}

impl Conversion {
    /// # Safety
    /// `next` is the valid chain of a sampler's or a view's create info.
    pub unsafe fn find(next: *const c_void) -> Option<Handle<Self>> {
        // SAFETY: a live conversion, by VUID-VkSamplerYcbcrConversionInfo-conversion-parameter.
        unsafe { Handle::optional(find::<vk::SamplerYcbcrConversionInfo>(next)?.conversion) }
    }
}

unsafe extern "system" fn create(
    device: Handle<Device>,
    info: &vk::SamplerCreateInfo,
    callbacks: Callbacks,
    out: Out<Handle<Sampler>>,
) -> vk::Result {
    device.create_into(callbacks, out, || {
        // SAFETY: a valid chain, by VUID-VkSamplerCreateInfo-pNext-pNext.
        let (reduction, border, conversion) = unsafe {
            (
                find::<vk::SamplerReductionModeCreateInfo>(info.p_next).copied().unwrap_or_default(),
                find::<vk::SamplerCustomBorderColorCreateInfoEXT>(info.p_next).copied().unwrap_or_default(),
                Conversion::find(info.p_next),
            )
        };
        let sampler = Sampler::new(info, reduction.reduction_mode, border.custom_border_color);
        Ok(conversion.map_or(sampler, |conversion| sampler.with_conversion(conversion.key)))
    })
}

extern "system" fn create_ycbcr_conversion(
    device: Handle<Device>,
    info: &vk::SamplerYcbcrConversionCreateInfo,
    callbacks: Callbacks,
    out: Out<Handle<Conversion>>,
) -> vk::Result {
    device.create_into(callbacks, out, || Ok(Conversion { components: info.components, key: ConversionKey::new(info) }))
}
